import type { IncomingMessage } from 'node:http';
import type { OutgoingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { type Endpoints, isPassedOn, toLatin1 } from '../../http/index.ts';
import { normalizeAddress } from '../../support/index.ts';
import { MAX_HEAD_BYTES } from '../engine.ts';
import type { Head, Wire } from '../wire.ts';
import { StreamWire } from './stream-wire.ts';

/** HTTP/2 forbids the headers that are about one connection. */
const FORBIDDEN = /^(keep-alive|proxy-connection|upgrade|te|trailer|http2-settings)$/;
/** These response headers are not lists, so joining two values would give an invalid value. Only the first is sent. */
const SINGLE_VALUED =
  /^(access-control-(allow-credentials|allow-origin|max-age)|age|content-(disposition|location|md5|range|type)|date|etag|expires|last-modified|location|retry-after|server|x-content-type-options)$/;

type RequestHead = Pick<IncomingMessage, 'method' | 'url' | 'rawHeaders'>;

/** HTTP/1.1 ignores the spaces around a value, and HTTP/2 forbids them. */
function fieldValue(value: string): string {
  return toLatin1(value).replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, '');
}

/** Counts the URL, the names and the values, as Node's parser of HTTP/1.1 does. */
export function isTooLarge({ url = '', rawHeaders }: RequestHead): boolean {
  return rawHeaders.reduce((bytes, field) => bytes + field.length, url.length) >= MAX_HEAD_BYTES;
}

/** Converts a stream's head to its HTTP/1.1 form, so that code outside the engine handles both protocols alike. */
export function asHttp1(raw: readonly string[], hasBody: boolean): RequestHead {
  const pairs = raw.flatMap((name, index) => (index % 2 === 0 ? [[name, raw[index + 1] as string] as const] : []));
  const find = (wanted: string): string | undefined => pairs.find(([name]) => name === wanted)?.[1];
  const authority = find(':authority');
  const isKept = ([name]: readonly [string, string]): boolean =>
    !name.startsWith(':') && name !== 'cookie' && (name !== 'host' || authority === undefined);
  const cookies = pairs.filter(([name]) => name === 'cookie').map(([, value]) => value);
  const rawHeaders = [
    ...(authority === undefined ? [] : ['host', authority]),
    ...pairs.filter(isKept).flat(),
    ...(cookies.length === 0 ? [] : ['cookie', cookies.join('; ')]),
    ...(hasBody && find('content-length') === undefined ? ['transfer-encoding', 'chunked'] : []),
  ];
  return { method: find(':method'), url: find(':path'), rawHeaders };
}

/** One stream of an HTTP/2 connection. Where HTTP/1.1 would close the connection, this closes only the stream. */
export class Http2Wire extends StreamWire<ServerHttp2Stream, ServerHttp2Stream> implements Wire {
  readonly supportsWebSockets = true;
  readonly upgradable = false;

  constructor(
    stream: ServerHttp2Stream,
    private readonly address: string,
    private readonly expectsContinue: boolean,
  ) {
    super(stream, stream);
    // A reset is an error on the stream, and `close` follows it.
    stream.on('error', () => {});
  }

  private get isReset(): boolean {
    return this.output.aborted || Boolean(this.output.rstCode);
  }

  private get isGone(): boolean {
    return this.output.destroyed || this.output.closed;
  }

  remoteAddress(): string {
    return normalizeAddress(this.address);
  }

  endpoints(): Endpoints | undefined {
    return this.input.session?.socket;
  }

  inviteBody(): void {
    if (this.expectsContinue && !this.isGone) this.output.additionalHeaders({ ':status': 100 });
  }

  listen(expectsBody: boolean): void {
    const { input, events } = this;
    input.once('aborted', () => events.onDisconnect()).once('close', () => events.onDisconnect());
    if (!expectsBody) return void input.resume();
    input.on('data', (chunk: Buffer) => events.onData(chunk, false));
    // Node also ends the readable side after a reset, and a partial body must not be treated as complete.
    input.on('end', () => (this.isReset ? events.onDisconnect() : events.onData(new Uint8Array(), true)));
  }

  open({ status, headers }: Head, length: number | undefined): void {
    if (this.isGone) return;
    const fields: OutgoingHttpHeaders = Object.assign(Object.create(null), { ':status': status });
    for (const [name] of headers) {
      if (!isPassedOn(name) || FORBIDDEN.test(name)) continue;
      const values = headers.getAll(name).map(fieldValue);
      if (name === 'set-cookie') fields[name] = values;
      else fields[name] = SINGLE_VALUED.test(name) ? values[0] : values.filter(Boolean).join(', ');
    }
    if (length !== undefined) fields['content-length'] = length;
    this.output.respond(fields);
  }

  /** Sends only a status, for a request that never reaches the handler. */
  refuse(status: number): void {
    if (this.isGone) return;
    this.output.respond({ ':status': status }, { endStream: true });
    this.stopUpload();
  }

  dropConnection(): void {
    // `close` would first end the body in the ordinary way.
    setImmediate(() => this.output.destroy(new Error('The response was cut off')));
  }

  upgrade(): void {}

  protected finish(last: Uint8Array | undefined): void {
    const { output } = this;
    const onEnded = (): void => {
      if (this.isReset) return this.events.onDisconnect();
      this.events.onSent();
      this.stopUpload();
    };
    // Node has ended the answer to HEAD, a 204 or a 304 by itself.
    if (output.writableEnded || this.isGone) queueMicrotask(onEnded);
    else output.end(last, onEnded);
  }

  /** Asks the client to stop an upload that nobody reads. */
  private stopUpload(): void {
    if (!this.isGone && this.output.state.remoteClose === 0) setImmediate(() => this.output.close());
  }
}
