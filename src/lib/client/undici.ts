import type { Dispatcher } from 'undici';
import { asAbort, fromLatin1, HttpError, HttpHeaders, Inflow } from '../http/index.ts';
import {
  Flux,
  invalidArgument,
  Mono,
  type MonoSink,
  type OneSink,
  Scope,
  type Single,
  Sinks,
  SluiceError,
  tied,
} from '../reactive/index.ts';
import {
  type AgentOptions,
  checkConnectionOptions,
  createAgent,
  type HeaderEncoder,
  headerEncoder,
  URL_HOST,
} from './agent.ts';
import { mistakeError, transportError } from './errors.ts';
import { type ClientRequest, type Connector, describeCall, type RawResponse } from './request.ts';

function released(): Error {
  return asAbort(
    new SluiceError(
      'SLUICE_CANCELLED',
      'The response was released; read its body inside exchangeToMono or exchangeToFlux',
    ),
  );
}

class ResponseBody extends Inflow {
  constructor(
    controller: Dispatcher.DispatchController,
    private readonly abort: () => void,
  ) {
    // undici's parser cannot be re-entered, and demand may come while it is reading another response.
    super({ pause: () => controller.pause(), resume: () => queueMicrotask(() => controller.resume()) });
  }

  protected override onCancel(): void {
    this.abort();
  }
}

/** Receives undici's callbacks for one request, and turns them into a RawResponse. */
class Transfer implements Dispatcher.DispatchHandler {
  private controller: Dispatcher.DispatchController | undefined = undefined;
  private body: ResponseBody | undefined = undefined;
  private uploadStop: OneSink<never> | undefined = undefined;
  private uploadFailure: { readonly error: unknown } | undefined = undefined;
  /** The body bytes still to come, or NaN if the response has no Content-Length. */
  private remaining = Number.NaN;
  private readonly scope: Scope | undefined;
  private aborted = false;
  private over = false;

  constructor(
    private readonly request: ClientRequest,
    private readonly sink: MonoSink<RawResponse>,
    private readonly onOver: () => void,
  ) {
    this.scope = request.body instanceof Flux ? new Scope() : undefined;
  }

  start(agent: Dispatcher, encode: HeaderEncoder): void {
    if (this.aborted) return this.finish();
    const { origin, method, target, headers, body } = this.request;
    try {
      const payload = body instanceof Flux ? this.uploadOf(body) : (body ?? null);
      const fields = encode(headers);
      const call = { origin, method, path: target, headers: fields, body: payload as string, servername: URL_HOST };
      agent.dispatch(call, this);
    } catch (error) {
      this.fail(error as Error);
    }
  }

  /** Fails a request that was never dispatched, so undici will make no callback for it. */
  fail(cause: Error): void {
    this.finish();
    if (!this.aborted) this.sink.error(mistakeError(describeCall(this.request), cause, false) ?? cause);
  }

  abort(): void {
    if (this.over || this.aborted) return;
    this.aborted = true;
    this.controller?.abort(released());
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.controller = controller;
    if (this.aborted) controller.abort(released());
  }

  onResponseStart(
    controller: Dispatcher.DispatchController,
    status: number,
    headers: Record<string, string | string[] | undefined>,
  ): void {
    if (status < 200) return;
    const fields: string[] = [];
    for (const name in headers) {
      const value = headers[name] ?? [];
      if (typeof value === 'string') fields.push(name, fromLatin1(value));
      else for (const each of value) fields.push(name, fromLatin1(each));
    }
    const body = new ResponseBody(controller, () => this.abort());
    this.body = body;
    this.remaining = Number(headers['content-length']);
    // A 204 or 304 response has no body, even if it has a Content-Length.
    if (status === 204 || status === 304) body.push(undefined, true);
    const release = (): void => {
      // A short body often arrives in the same read as the headers. Aborting later lets the connection be reused.
      if (!this.over) queueMicrotask(() => this.abort());
      body.failNow(released);
    };
    this.sink.success({
      status,
      headers: new HttpHeaders(fields),
      body: body.asFlux(),
      unreadWhole: () => body.unreadWhole,
      release,
    });
  }

  onResponseData(_: unknown, chunk: Buffer): void {
    this.remaining -= chunk.length;
    // Never pause on the last chunk: a paused undici would report the close of an idle connection as a cut body.
    this.body?.push(chunk, this.remaining === 0);
  }

  onResponseEnd(): void {
    this.finish();
    this.body?.push(undefined, true);
  }

  onResponseError(_: unknown, cause: Error): void {
    this.finish();
    if (this.aborted || this.body?.received) return;
    const call = describeCall(this.request);
    const error = this.uploadFailure
      ? this.uploadFailure.error
      : (mistakeError(call, cause, this.controller !== undefined) ??
        transportError(call, cause, this.body !== undefined));
    if (this.body) this.body.failAfterRest(error);
    else this.sink.error(error);
  }

  /**
   * Converts a streamed body for undici. undici never stops a waiting iterator, so `finish` stops it. It uses an error
   * for that, because a normal end would send the partial body as if it were complete.
   */
  private uploadOf(chunks: Flux<string | Uint8Array>): AsyncIterable<string | Uint8Array> {
    this.uploadStop = Sinks.one();
    // undici pulls chunks from the callbacks of a pooled socket, so this request's async scope must be restored.
    const remembering = new Flux(tied(chunks.publisher, this.scope as Scope)).onErrorMap((error) => {
      this.uploadFailure = { error };
      return new Error('The body of the request failed');
    });
    return remembering.takeUntilOther(this.uploadStop.asMono()).contextWrite(this.sink.context)[Symbol.asyncIterator]();
  }

  private finish(): void {
    if (this.over) return;
    this.over = true;
    this.onOver();
    this.uploadStop?.tryEmitError(released());
  }
}

/** Pools connections with undici, which is loaded for the first request. */
export function undiciConnector(options: AgentOptions): Connector {
  const { maxPending = 10_000, proxy } = options;
  checkConnectionOptions(options);
  const encode = headerEncoder(proxy !== undefined);
  let loading: Promise<Dispatcher> | undefined;
  let agent: Dispatcher | undefined;
  let pending = 0;
  let closing: Promise<void> | undefined;
  const onOver = (): void => void pending--;

  const send = (request: ClientRequest, sink: MonoSink<RawResponse>): unknown => {
    if (closing) throw new SluiceError('SLUICE_CLIENT_CLOSED', 'This WebClient has been closed');
    // undici would treat the response as the start of a tunnel, and never end the call.
    if (request.method === 'CONNECT')
      throw invalidArgument('A WebClient cannot send CONNECT; to go through a proxy, set the proxy option');
    if (proxy !== undefined && request.headers.has('proxy-authorization'))
      throw invalidArgument('Put the credentials in the URL of the proxy option, not in a Proxy-Authorization header');
    if (pending >= maxPending) {
      throw new HttpError(503, 'The service is busy: too many of its own calls are waiting', {
        code: 'SLUICE_QUEUE_FULL',
        headers: { 'retry-after': 1 },
      });
    }
    pending++;
    const transfer = new Transfer(request, sink, onOver);
    sink.onCancel(() => transfer.abort());
    if (agent) return transfer.start(agent, encode);
    loading ??= createAgent(options);
    return loading.then(
      (loaded) => {
        agent = loaded;
        transfer.start(loaded, encode);
      },
      (error) => transfer.fail(error),
    );
  };

  return {
    send: (request) => Mono.create<RawResponse>((sink) => send(request, sink)) as Single<RawResponse>,
    close(): Promise<void> {
      closing ??= Promise.resolve(loading).then((loaded) => loaded?.destroy());
      return closing;
    },
  };
}
