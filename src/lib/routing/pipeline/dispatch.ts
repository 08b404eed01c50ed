import { asAbort, HttpError } from '../../http/index.ts';
import { type Disposable, Mono, type MonoSink, Schedulers, SluiceError } from '../../reactive/index.ts';
import type { ServerRequest } from '../request.ts';
import type { Stoppable } from '../request-state.ts';
import type { ServerResponse } from '../response.ts';
import { announce, isObserved } from './diagnostics.ts';
import { Run, type Stage } from './run.ts';
import { write } from './write.ts';

/** A request's outermost run. It writes the response, and stops every run when the client leaves or time is up. */
export class Dispatch extends Run {
  private response: ServerResponse | undefined = undefined;
  private sink: MonoSink<void> | undefined = undefined;
  /** The deadline's timer, and later the streamed body. */
  private running: Disposable | undefined = undefined;

  /** Answers within this call if it can, and else through the Mono. */
  handle(first: Stage, request: ServerRequest, timeout: number | undefined): Mono<void> {
    if (isObserved()) announce(request, () => this.start(first, request));
    else this.start(first, request);
    if (this.response && this.response.content?.kind !== 'chunks')
      return write(this.response, this.state) ?? Mono.empty();
    return Mono.create((sink) => {
      this.sink = sink;
      sink.onCancel(() => this.abandon());
      if (this.response) this.succeed(this.response);
      else if (timeout !== undefined) this.armDeadline(timeout);
    });
  }

  protected succeed(response: ServerResponse): void {
    const { sink } = this;
    this.response = response;
    if (sink === undefined || sink.isCancelled) return;
    this.running?.dispose();
    try {
      const writing = write(response, this.state);
      if (writing === undefined) return sink.success();
      this.running = writing.subscribe(
        undefined,
        (error) => sink.error(error),
        () => sink.success(),
      );
    } catch (error) {
      sink.error(error);
    }
  }

  /** App-wide stages fail only when they are aborted, and then nobody is listening. */
  protected fail(): void {}

  /** Outermost first. */
  private get runs(): readonly Stoppable[] {
    return [this, ...(this.state.nestedRuns ?? [])];
  }

  private abandon(): void {
    const { state, runs } = this;
    const reason: Error =
      state.request.signal.reason ?? asAbort(new SluiceError('SLUICE_CANCELLED', 'The request was cancelled'));
    this.running?.dispose();
    state.abort(reason);
    // From the outside in: a Mono is cancelled by the run around it, and only an awaited one is left to be failed.
    for (const run of runs) run.abort(reason);
  }

  private armDeadline(timeout: number): void {
    this.running = Schedulers.eventLoop().schedule(() => this.expire(timeout), timeout);
  }

  /** Fails the innermost app-wide stage, so that the filters around it see the 503. They get another period to do so. */
  private expire(timeout: number): void {
    const error = asAbort(
      new HttpError(503, `The request was not answered within ${timeout} ms`, { code: 'SLUICE_DEADLINE' }),
    );
    const { runs } = this;
    this.armDeadline(timeout);
    this.state.abort(error);
    const innermost = runs.findLastIndex((run) => run.canAnswer);
    runs[innermost]?.interrupt(error);
    for (const run of runs.slice(innermost + 1)) run.abort(error);
  }
}
