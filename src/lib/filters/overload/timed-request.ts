import { hasBody, type Outcome } from '../../http/index.ts';
import { isEventStream, type ServerRequest, ServerResponse } from '../../routing/index.ts';
import { clock } from '../../support/index.ts';
import type { RouteLimit } from './route-limit.ts';

/**
 * Times one request for its route's limit, from the last byte of the request to the first byte of the response. The
 * time before and after depends on the client, so it is not counted.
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

  /** Stops the timer. For a stream that has work left, returns a response that stops the timer at its first element. */
  answer(response: ServerResponse): ServerResponse {
    const { status, headers, content } = response;
    this.isStream = content?.kind === 'stream' || content?.kind === 'chunks';
    // WebSockets and event streams wait for events and not for work, so their time does not show load.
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
    // A stream that started but never completed is treated as a live feed, so its time is not recorded.
    if (this.isStream && this.end !== undefined && !completed) return;
    this.leave();
    const { start, end } = this;
    if (this.isTimed && start !== undefined)
      this.limit.record(end as number, (end as number) - start, this.concurrency, status !== undefined && status < 400);
  }
}
