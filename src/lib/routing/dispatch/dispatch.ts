import { asAbort, HttpError, splitUnquoted, type WebSocketHandler } from '../../http/index.ts';
import { Context, type Disposable, Flux, Mono, type MonoSink, Schedulers, SluiceError } from '../../reactive/index.ts';
import type { HandlerFunction } from '../handler.ts';
import type { ServerRequest } from '../request.ts';
import type { Content, ServerResponse } from '../response.ts';
import { Answer } from './answer.ts';
import type { Receiver } from './call.ts';
import { announce, isObserved } from './diagnostics.ts';
import type { Scope } from './scope.ts';

function upgrade({ given, protocols }: Content & { readonly kind: 'socket' }, scope: Scope): void {
  const offered = splitUnquoted(scope.request.headers.find('sec-websocket-protocol') ?? '', ',');
  const { context, followed = (flux) => flux } = scope;
  const handler: WebSocketHandler = (incoming, session) =>
    followed(Flux.defer(() => given(followed(incoming), session))).contextWrite(context);
  scope.response.upgrade(
    handler,
    protocols.find((protocol) => offered.includes(protocol)),
  );
}

/** Hands a ready response to the server. Only a streamed body leaves something to subscribe to. */
function write({ status, headers, content }: ServerResponse, scope: Scope): Mono<void> | undefined {
  const { response } = scope;
  response.addHeaders(headers);
  if (content?.kind === 'socket') return void upgrade(content, scope);
  response.setStatus(status);
  if (content?.kind === 'chunks') return response.writeWith(content.encoded);
  response.send(content?.kind === 'whole' ? content.encoded : undefined);
  return undefined;
}

/** One request's way through the application: out of the HttpHandler's call if it can, and else as a Mono. */
export class Dispatch implements Receiver {
  private response: ServerResponse | undefined = undefined;
  private sink: MonoSink<void> | undefined = undefined;
  private running: Disposable | undefined = undefined;

  constructor(
    private readonly request: ServerRequest,
    private readonly timeout: number | undefined,
  ) {}

  run(pipeline: HandlerFunction): Mono<void> {
    const { request } = this;
    const answer = new Answer(request, Context.empty(), this);
    if (isObserved()) announce(request, () => answer.run(pipeline));
    else answer.run(pipeline);
    if (this.response && this.response.content?.kind !== 'chunks')
      return write(this.response, request.scope) ?? Mono.empty();
    return Mono.create((sink) => {
      this.sink = sink;
      sink.onCancel(() => this.abandon());
      if (this.response) this.success(this.response);
      else this.armDeadline();
    });
  }

  success(response: ServerResponse): void {
    const { sink } = this;
    this.response = response;
    if (sink === undefined || sink.isCancelled) return;
    this.running?.dispose();
    try {
      const writing = write(response, this.request.scope);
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

  /** An Answer fails only when it is aborted, and then nobody is listening. */
  error(): void {}

  private abandon(): void {
    const { scope } = this.request;
    const reason: Error =
      scope.request.signal.reason ?? asAbort(new SluiceError('SLUICE_CANCELLED', 'The request was cancelled'));
    this.running?.dispose();
    // From the outside in: a Mono is cancelled by the step around it, and only an awaited one is left to be failed.
    for (const call of scope.abort(reason)) call.abort(reason);
  }

  private armDeadline(): void {
    if (this.timeout !== undefined) this.running = Schedulers.eventLoop().schedule(() => this.expire(), this.timeout);
  }

  /** Fails the innermost app-wide step, so that the filters around it see the 503. They get another period to do so. */
  private expire(): void {
    const error = asAbort(
      new HttpError(503, `The request was not answered within ${this.timeout} ms`, { code: 'SLUICE_DEADLINE' }),
    );
    this.armDeadline();
    const waiting = this.request.scope.abort(error);
    const innermost = waiting.findLastIndex((call) => call.answersErrors);
    waiting[innermost]?.interrupt(error);
    for (const call of waiting.slice(innermost + 1)) call.abort(error);
  }
}
