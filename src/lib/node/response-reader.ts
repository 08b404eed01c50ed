import { contentLength, forbidsBody, fromRawHeaders, type HttpHeaders, listsToken } from '../http/index.ts';
import { SluiceError } from '../reactive/index.ts';

/** The header limit is generous: the engine has already limited the request, and the response is the app's own. */
export const LARGEST_HEAD = 2 ** 20;

export interface ResponseHead {
  readonly status: number;
  readonly headers: HttpHeaders;
}

const LINE_FEED = 10;

const malformed = (part: string): SluiceError =>
  new SluiceError('SLUICE_RESPONSE_CUT', `The Node handler wrote an invalid ${part}`);

const isBlank = (character: string | undefined): boolean => character === ' ' || character === '\t';

/** `trim` would also remove the byte 0xA0, which can be a part of a UTF-8 character. */
function valueAfter(line: string, colon: number): string {
  let [start, end] = [colon + 1, line.length];
  while (isBlank(line[start])) start++;
  while (end > start && isBlank(line[end - 1])) end--;
  return line.slice(start, end);
}

function parseHead(text: string): ResponseHead {
  const lines = text.split('\r\n');
  const status = /^HTTP\/1\.[01] (\d{3})\b/.exec(lines[0] as string)?.[1];
  if (status === undefined) throw malformed('status line');
  const raw: string[] = [];
  for (const line of lines.slice(1, -2)) {
    const colon = line.indexOf(':');
    if (colon < 1) throw malformed('header');
    raw.push(line.slice(0, colon), valueAfter(line, colon));
  }
  return { status: Number(status), headers: fromRawHeaders(raw) };
}

/**
 * Reads the one response that Node's server writes to an in-memory socket. Node's own client could do this, but
 * setting it up costs more than most handlers do. Interim responses and trailers are dropped.
 */
export class ResponseReader {
  head: ResponseHead | undefined = undefined;
  private expects: 'head' | 'body' | 'chunk size' | 'chunk' | 'chunk end' | 'nothing' = 'head';
  /** The bytes that remain of the body or the chunk. A body that ends with the connection has `Infinity`. */
  private missing = 0;
  /** The part of the head or the line that has been read. */
  private text = '';

  constructor(
    private readonly method: string,
    private readonly onBody: (bytes: Buffer) => void,
  ) {}

  get isComplete(): boolean {
    return this.expects === 'nothing';
  }

  /** Throws if the bytes are not HTTP. `onBody` receives views of them. */
  read(bytes: Buffer): void {
    for (let at = 0; at < bytes.length && !this.isComplete; )
      at = this.missing > 0 ? this.readBody(bytes, at) : this.readText(bytes, at);
  }

  /** Notes that the connection has ended. */
  end(): void {
    if (this.missing === Infinity) this.expects = 'nothing';
  }

  private readBody(bytes: Buffer, start: number): number {
    const end = Math.min(bytes.length, start + this.missing);
    this.missing -= end - start;
    if (this.missing === 0) this.expects = this.expects === 'chunk' ? 'chunk end' : 'nothing';
    this.onBody(bytes.subarray(start, end));
    return end;
  }

  private readText(bytes: Buffer, start: number): number {
    const ending = this.expects === 'head' ? '\r\n\r\n' : '\r\n';
    // A text that began in an earlier write is read line by line, because its ending may have been split.
    const found = this.text === '' ? bytes.indexOf(ending, start, 'latin1') : bytes.indexOf(LINE_FEED, start);
    const end = found < 0 ? bytes.length : found + (this.text === '' ? ending.length : 1);
    const text = this.text + bytes.toString('latin1', start, end);
    if (text.length > LARGEST_HEAD) throw malformed(`${this.expects}, of more than ${LARGEST_HEAD} bytes`);
    this.text = text.endsWith(ending) ? '' : text;
    if (this.text !== '') return end;
    if (this.expects === 'head') this.onHead(parseHead(text));
    else if (this.expects === 'chunk size') this.expectBytes('chunk', Number.parseInt(text, 16));
    else this.expects = 'chunk size';
    return end;
  }

  private onHead(head: ResponseHead): void {
    const { status, headers } = head;
    if (status < 200 && status !== 101) return;
    if (this.method === 'HEAD' || forbidsBody(status)) this.expects = 'nothing';
    else if (listsToken(headers.find('transfer-encoding'), 'chunked')) this.expects = 'chunk size';
    else this.expectBytes('body', contentLength(headers) ?? Infinity);
    this.head = head;
  }

  private expectBytes(part: 'body' | 'chunk', length: number): void {
    if (!(length >= 0)) throw malformed(`${part} length`);
    this.missing = length;
    this.expects = length === 0 ? 'nothing' : part;
  }
}
