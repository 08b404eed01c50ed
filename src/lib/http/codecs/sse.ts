import { checkOptions, SluiceError } from '../../reactive/index.ts';
import type { Codec } from './codec.ts';
import { stringifyJson } from './json-output.ts';

export const EVENT_STREAM = 'text/event-stream';
/** A comment that clients ignore. It keeps an idle event stream open. */
export const EMPTY_COMMENT = ':\n\n';

/** The fields of a server-sent event. `retry` is in milliseconds. */
export interface EventFields<T> {
  /** The payload. A string is sent unchanged, and any other value is sent as JSON. */
  readonly data?: T | undefined;
  /** The event's id. A browser that reconnects sends the last id that it received as `Last-Event-ID`. */
  readonly id?: string | number | undefined;
  /** The event name that a browser listens for. Without a name, the browser uses `message`. */
  readonly event?: string | undefined;
  /** The milliseconds that a browser should wait before it reconnects. */
  readonly retry?: number | undefined;
  /** Text that clients ignore. */
  readonly comment?: string | undefined;
}

function checkOneLine(name: string, text: string | undefined): string | undefined {
  if (text === undefined || !/[\r\n\0]/.test(text)) return text;
  throw new SluiceError('SLUICE_INVALID_EVENT', `The ${name} of an event cannot hold a line break or NUL`);
}

/** An element of an event stream that needs more fields than `data`. In JSON and NDJSON, only its data is sent. */
export class ServerSentEvent<T = unknown> {
  /** The payload. A browser does not dispatch an event that has no data. */
  readonly data: T | undefined;
  /** The event's id. A browser that reconnects sends the last id that it received as `Last-Event-ID`. */
  readonly id: string | undefined;
  /** The event name that a browser listens for. Without a name, the browser uses `message`. */
  readonly event: string | undefined;
  /** The milliseconds that a browser should wait before it reconnects. */
  readonly retry: number | undefined;
  /** Text that clients ignore. */
  readonly comment: string | undefined;

  /** Throws if `id` or `event` contains a line break, because a line break could be used to forge another event. */
  constructor(fields: EventFields<T>) {
    checkOptions('ServerSentEvent', fields, ['data', 'id', 'event', 'retry', 'comment']);
    const { data, id, event, retry, comment } = fields;
    if (retry !== undefined && !(Number.isSafeInteger(retry) && retry >= 0)) {
      throw new SluiceError('SLUICE_INVALID_EVENT', 'The retry of an event must be a whole number of milliseconds');
    }
    this.data = data;
    this.id = checkOneLine('id', id?.toString());
    this.event = checkOneLine('name', event?.toString());
    this.retry = retry;
    this.comment = comment;
  }

  /** Returns only the data, so that the same stream can be sent as server-sent events, JSON or NDJSON. */
  toJSON(): T | null {
    return this.data ?? null;
  }
}

function field(name: string, text: string | undefined): string {
  if (text === undefined) return '';
  // A client removes one space after the colon, so a line that begins with a space needs a second space.
  const line = (content: string): string => `${name}:${content.startsWith(' ') ? ' ' : ''}${content}\n`;
  return text
    .split(/\r\n|\r|\n/)
    .map(line)
    .join('');
}

function dataField(data: unknown): string {
  return typeof data === 'string' ? field('data', data) : `data:${stringifyJson(data ?? null)}\n`;
}

/** Marks a frame that has only an id to resume from, and no element. */
export const POSITION_COMMENT = ':position';

/** A frame that sets a browser's last event id without dispatching an event. */
export const positionFrame = (id: string): string => `${POSITION_COMMENT}\n${field('id', id)}\n`;

/** An event that is encoded once for all of its subscribers. Its data is parsed from JSON. */
export class SharedEvent<T = unknown> extends ServerSentEvent<T> {
  readonly #text: string;
  #frame: string | undefined = undefined;
  #bytes: Uint8Array | undefined = undefined;

  /** Without `json`, the event is a reset, which tells the client that earlier messages are lost. */
  constructor(id: string | undefined, json?: string, toData = (parsed: unknown): unknown => parsed) {
    const parsed: unknown = json === undefined ? undefined : JSON.parse(json);
    super(json === undefined ? { id, event: 'reset' } : { id, data: toData(parsed) as T });
    this.#text = typeof parsed === 'string' ? parsed : (json ?? '{"event":"reset"}');
  }

  /** The event as a WebSocket message. */
  get text(): string {
    return this.#text;
  }

  /** `text` in UTF-8. */
  get bytes(): Uint8Array {
    this.#bytes ??= Buffer.from(this.#text);
    return this.#bytes;
  }

  /** The event as a frame of an event stream. A reset gets an empty data line, or a browser would ignore it. */
  get frame(): string {
    this.#frame ??= `${field('id', this.id)}${field('event', this.event)}${field('data', this.event ? '' : this.#text)}\n`;
    return this.#frame;
  }
}

/** An event as a WebSocket's message, which has no place for an id or a name. */
export function textOfEvent(event: ServerSentEvent): string {
  if (event instanceof SharedEvent) return event.text;
  if (event.data === undefined) return JSON.stringify({ event: event.event });
  return typeof event.data === 'string' ? event.data : stringifyJson(event.data);
}

function encodeEvent(value: unknown): string {
  if (value instanceof SharedEvent) return value.frame;
  if (!(value instanceof ServerSentEvent)) return `${dataField(value)}\n`;
  const head = field('id', value.id) + field('event', value.event) + field('retry', value.retry?.toString());
  return `${head}${field('', value.comment)}${value.data === undefined ? '' : dataField(value.data)}\n`;
}

/** Whether a client would mistake the text for JSON, or the event format would change its line breaks. */
function needsQuotes(text: string): boolean {
  if (text.includes('\r')) return true;
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/**
 * Quotes ambiguous text in a stream that mixes text with other values, so that the client can tell `'null'` from
 * `null`.
 */
export function withQuotedText(element: unknown): unknown {
  const data = element instanceof ServerSentEvent ? element.data : element;
  if (typeof data !== 'string' || !needsQuotes(data)) return element;
  const quoted = JSON.stringify(data);
  return element instanceof ServerSentEvent ? new ServerSentEvent({ ...element, data: quoted }) : quoted;
}

export const sseCodec: Codec = {
  mediaTypes: [EVENT_STREAM],
  encode: encodeEvent,
  encodeStream: (values) => values.map(encodeEvent),
};
