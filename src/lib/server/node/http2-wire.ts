import type { IncomingMessage } from 'node:http';
import type { ServerHttp2Stream } from 'node:http2';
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

const SPACE = 32;

type RequestHead = Pick<IncomingMessage, 'method' | 'url' | 'rawHeaders'>;

/** HTTP/1.1 ignores the spaces around a value, and HTTP/2 forbids them. */
function fieldValue(value: string): string {
  const text = toLatin1(value);
  const mayHaveSpaces = text.charCodeAt(0) <= SPACE || text.charCodeAt(text.length - 1) <= SPACE;
  return mayHaveSpaces ? text.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, '') : text;
}

/** Counts the URL, the names and the values, as Node's parser of HTTP/1.1 does. */
export function isTooLarge({ url = '', rawHeaders }: RequestHead): boolean {
  return rawHeaders.reduce((bytes, field) => bytes + field.length, url.length) >= MAX_HEAD_BYTES;
}

/** Converts a stream's head to its HTTP/1.1 form, so that code outside the engine handles both protocols alike. */
export function asHttp1(raw: readonly string[], hasBody: boolean): RequestHead {
  const rawHeaders: string[] = [];
  let method: string | undefined;
  let url: string | undefined;
  let cookies: string | undefined;
  let hasAuthority = false;
  let hasLength = false;
  // The protocol puts the names with a colon first, and allows each of them once.
  for (let index = 0; index < raw.length; index += 2) {
    const name = raw[index] as string;
    const value = raw[index + 1] as string;
    if (name === ':method') method = value;
    else if (name === ':path') url = value;
    else if (name === ':authority') rawHeaders.push('host', value);
    else if (name === 'cookie') cookies = cookies === undefined ? value : `${cookies}; ${value}`;
    else if (name[0] !== ':' && !(name === 'host' && hasAuthority)) rawHeaders.push(name, value);
    hasAuthority ||= name === ':authority';
    hasLength ||= name === 'content-length';
  }
  if (cookies !== undefined) rawHeaders.push('cookie', cookies);
  if (hasBody && !hasLength) rawHeaders.push('transfer-encoding', 'chunked');
  return { method, url, rawHeaders };
}

/** One stream of an HTTP/2 connection. Where HTTP/1.1 would close the connection, this closes only the stream. */
export class Http2Wire extends StreamWire<ServerHttp2Stream, ServerHttp2Stream> implements Wire {
  readonly supportsWebSockets = true;
  readonly upgradable = false;
  /** `ending` means that Node has the whole response, and `ended` that the outcome has been reported. */
  private phase: 'open' | 'ending' | 'ended' = 'open';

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
    const onEnded = (): void => this.onEnded();
    input.on('aborted', onEnded).on('close', onEnded);
    // Node destroys a closed stream at once if its input has ended, and then makes a costly error for the last write.
    // An input that is not read ends only when the stream has closed, and the timer lets that write complete.
    if (input.endAfterHeaders) return void input.on('end', () => setTimeout(() => input.destroy()));
    if (!expectsBody) return void input.resume();
    input.on('data', (chunk: Buffer) => events.onData(chunk, false));
    // Node also ends the readable side after a reset, and a partial body must not be treated as complete.
    input.on('end', () => (this.isReset ? events.onDisconnect() : events.onData(new Uint8Array(), true)));
  }

  open({ status, headers }: Head, length: number | undefined): void {
    if (this.isGone) return;
    const fields: Record<string, string | number | string[]> = Object.create(null);
    fields[':status'] = status;
    const given = headers.fields;
    for (let index = 0; index < given.length; index += 2) {
      const name = given[index] as string;
      if (!isPassedOn(name) || FORBIDDEN.test(name)) continue;
      const value = fieldValue((given[index + 1] as string).toWellFormed());
      const earlier = fields[name];
      if (name === 'set-cookie') fields[name] = [...((earlier as string[] | undefined) ?? []), value];
      else if (earlier === undefined) fields[name] = value;
      else if (!SINGLE_VALUED.test(name)) fields[name] = [earlier, value].filter(Boolean).join(', ');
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
    if (this.phase === 'open') this.phase = 'ending';
    // Node has ended the answer to HEAD, a 204 or a 304 by itself.
    if (output.writableEnded || this.isGone) queueMicrotask(() => this.onEnded());
    // A stream may close before it can emit `finish`, so `listen` waits for `close` too.
    else output.on('finish', () => this.onEnded()).end(last);
  }

  private onEnded(): void {
    const { phase } = this;
    if (phase === 'ended') return;
    this.phase = 'ended';
    if (phase === 'open' || this.isReset) return this.events.onDisconnect();
    this.events.onSent();
    this.stopUpload();
  }

  /** Asks the client to stop an upload that nobody reads. */
  private stopUpload(): void {
    if (!this.input.endAfterHeaders && !this.isGone && this.output.state.remoteClose === 0)
      setImmediate(() => this.output.close());
  }
}
