import { hasBody, type Outcome } from '../../http/index.ts';
import { isEventStream, type ServerRequest, ServerResponse } from '../../routing/index.ts';
import { clock } from '../../support/index.ts';
import type { RouteLimit } from './route-limit.ts';

/**
 * One request's time with its route: from the last byte of its body to the first of its answer. Before and after
 * that, the client sets the pace.
 */
export class TimedRequest {
  private start: number | undefined = undefined;
  private end: number | undefined = undefined;
  private concurrency = 0;
  private isTimed = true;
  private isStream = false;

  constructor(
    private readonly limit: RouteLimit,
    private readonly request: ServerRequest,
    now: number,
  ) {
    if (hasBody(request.headers)) request.root.onBodyReceived(() => this.begin(clock()));
    else this.begin(now);
    request.root.onFinished((outcome) => this.finish(outcome));
  }

  /** Gives the response back, or one that also reports its stream's first element. */
  answer(response: ServerResponse): ServerResponse {
    const { status, headers, content } = response;
    this.isStream = content?.kind === 'stream' || content?.kind === 'chunks';
    // These wait for something to happen, and not for work to be done.
    this.isTimed = content?.kind !== 'socket' && !(this.isStream && isEventStream(response, this.request));
    const hasWorkLeft = this.isTimed && content?.kind === 'stream' && content.relayedFrom === undefined;
    if (!hasWorkLeft) this.leave();
    if (!hasWorkLeft) return response;
    return new ServerResponse(status, headers, { ...content, values: content.values.doOnNext(() => this.leave()) });
  }

  private begin(now: number): void {
    if (this.end !== undefined) return;
    this.start = now;
    this.limit.enter();
    this.concurrency = this.limit.inFlight;
  }

  private leave(): void {
    if (this.end !== undefined) return;
    this.end = clock();
    if (this.start !== undefined) this.limit.release(this.end);
  }

  private finish({ status, completed }: Outcome): void {
    // A stream that began and was never finished is a feed too.
    if (this.isStream && this.end !== undefined && !completed) return;
    this.leave();
    const { start, end } = this;
    if (this.isTimed && start !== undefined)
      this.limit.record(end as number, (end as number) - start, this.concurrency, status !== undefined && status < 400);
  }
}
