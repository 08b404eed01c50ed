import { type HttpHeaders, LazySignal, type Logger, type ServerHttpRequest } from '../http/index.ts';
import { Flux, SluiceError } from '../reactive/index.ts';
import type { Traffic } from './traffic.ts';
import { Upload } from './upload.ts';
import type { Wire } from './wire.ts';

function responseEnded(): Error {
  return new SluiceError(
    'SLUICE_RESPONSE_ENDED',
    'This part of the request was not read before the response ended; read it earlier',
  );
}

export class IncomingRequest implements ServerHttpRequest {
  readonly contextPath = '';
  /** `undefined` if there is no body. */
  upload: Upload | undefined = undefined;
  private ended = false;
  private address: string | undefined = undefined;
  private interest: LazySignal | undefined = undefined;

  constructor(
    private readonly traffic: Traffic,
    private readonly wire: Wire,
    readonly method: string,
    readonly path: string,
    readonly query: string,
    readonly headers: HttpHeaders,
  ) {}

  get scheme(): 'http' | 'https' {
    return this.traffic.options.scheme;
  }

  get logger(): Logger {
    return this.traffic.options.logger;
  }

  get remoteAddress(): string {
    if (this.address === undefined && this.ended) throw this.interest?.reason ?? responseEnded();
    this.address ??= this.wire.remoteAddress();
    return this.address;
  }

  get body(): Flux<Uint8Array> {
    return this.upload?.asFlux() ?? Flux.empty();
  }

  get signal(): AbortSignal {
    this.interest ??= new LazySignal();
    return this.interest.signal;
  }

  get aborted(): boolean {
    return this.interest?.reason !== undefined;
  }

  touch(): void {
    this.upload?.touch();
  }

  expectBody(): void {
    this.upload = new Upload(this.wire);
  }

  abort(reason: Error): void {
    this.interest ??= new LazySignal();
    this.interest.abort(reason);
  }

  /** From here on the connection may be gone, or serving another request. */
  end(): void {
    this.ended = true;
  }

  failBody(reason?: Error): void {
    this.upload?.abandon(reason ? () => reason : responseEnded);
  }
}
