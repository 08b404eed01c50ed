import { canonicalPath, type Endpoints, type HttpHeaders, type ServerHttpRequest } from '../http/index.ts';
import type { Logger } from '../logging/index.ts';
import { Flux } from '../reactive/index.ts';
import { LazySignal } from '../support/index.ts';
import type { TrafficOptions } from './traffic.ts';
import { responseEnded, Upload } from './upload.ts';
import type { Wire } from './wire.ts';

/** The request that an engine creates and passes to the HttpHandler. */
export class IncomingRequest implements ServerHttpRequest {
  readonly contextPath = '';
  readonly scheme: 'http' | 'https';
  readonly logger: Logger;
  readonly path: string;
  readonly proxyAddress: string | undefined = undefined;
  /** `undefined` if there is no body. */
  upload: Upload | undefined = undefined;
  /** After the exchange has ended, the wire must not be used, because its connection may be closed or reused. */
  private ended = false;
  private address: string | undefined = undefined;
  private lazySignal: LazySignal | undefined = undefined;

  constructor(
    { scheme, logger, readForwarding }: TrafficOptions,
    private readonly wire: Wire,
    readonly method: string,
    readonly sentPath: string,
    readonly query: string,
    readonly headers: HttpHeaders,
  ) {
    this.scheme = scheme;
    this.logger = logger;
    this.path = canonicalPath(sentPath);
    const forwarded = readForwarding?.(this.remoteAddress, headers);
    if (forwarded === undefined) return;
    this.proxyAddress = this.address;
    this.address = forwarded.address ?? this.address;
    this.scheme = forwarded.scheme ?? scheme;
  }

  get remoteAddress(): string {
    if (this.address === undefined && this.ended) throw this.lazySignal?.reason ?? responseEnded();
    this.address ??= this.wire.remoteAddress();
    return this.address;
  }

  get body(): Flux<Uint8Array> {
    return this.upload?.asFlux() ?? Flux.empty();
  }

  get signal(): AbortSignal {
    this.lazySignal ??= new LazySignal();
    return this.lazySignal.signal;
  }

  onAbort(callback: (reason: Error) => void): void {
    this.lazySignal ??= new LazySignal();
    this.lazySignal.onAbort(callback);
  }

  get aborted(): boolean {
    return this.lazySignal?.reason !== undefined;
  }

  endpoints(): Endpoints | undefined {
    return this.ended ? undefined : this.wire.endpoints?.();
  }

  touch(): void {
    this.upload?.touch();
  }

  onReceived(callback: () => void): void {
    if (this.upload?.received === false) this.upload.whenReceived(callback);
    else callback();
  }

  expectBody(length: number): void {
    this.upload = new Upload(this.wire, length);
  }

  finish(): void {
    this.ended = true;
  }

  abort(reason: Error): void {
    this.lazySignal ??= new LazySignal();
    this.lazySignal.abort(reason);
  }
}
