import { asAbort, HttpError } from '../../http/index.ts';
import { type Disposable, Schedulers } from '../../reactive/index.ts';
import type { MatchAttempt } from '../matching/condition.ts';
import type { RootRun } from './root-run.ts';

/**
 * The application's timeout, or the timeout of one matched route. Each call of `next` matches again, and so has its own
 * route timeout. While any route timeout runs, the application's timeout is paused.
 */
export class Timeout {
  private timer: Disposable | undefined = undefined;
  private isStarted = false;
  private pauses = 0;

  constructor(
    private readonly root: RootRun,
    private readonly millis: number,
    /** `undefined` for the application's timeout. */
    private readonly match?: MatchAttempt,
  ) {}

  start(): void {
    this.isStarted = true;
    if (this.match) this.root.timeout?.pause(1);
    this.restartTimer();
  }

  stop(): void {
    this.isStarted = false;
    if (this.match) this.root.timeout?.pause(-1);
    this.restartTimer();
  }

  private pause(change: 1 | -1): void {
    this.pauses += change;
    this.restartTimer();
  }

  private restartTimer(): void {
    this.timer?.dispose();
    const isRunning = this.isStarted && this.pauses === 0 && this.millis !== Infinity;
    this.timer = isRunning ? Schedulers.eventLoop().schedule(() => this.expire(), this.millis) : undefined;
  }

  /** The innermost error boundary answers with 503, so that the filters around it see that answer. */
  private expire(): void {
    const { root, match, millis } = this;
    const error = asAbort(
      new HttpError(503, `The request was not answered within ${millis} ms`, { code: 'SLUICE_DEADLINE' }),
    );
    const runs = root.runs.filter(({ wait }) => match === undefined || wait?.request.match === match);
    // The error handlers and the filters get another period to answer.
    this.restartTimer();
    if (match) match.signal?.abort(error);
    else root.abortSignal(error);
    const innermost = runs.findLastIndex(({ wait }) => wait?.continuation.hasBoundary);
    runs[innermost]?.interrupt(error);
    for (const run of runs.slice(innermost + 1)) run.abort(error);
  }
}
