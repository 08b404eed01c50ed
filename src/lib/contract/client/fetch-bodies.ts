// Streams for the client on `fetch`. They use only what a browser has.
import { carriesData, DEFAULT_LIMITS, EventLines, ServerSentEvent } from '../../http/index.ts';
import { invalidArgument } from '../../reactive/index.ts';
import { checkEventData, plainValidatorOf, type Schema } from '../../schema/index.ts';
import type { Payload } from './call.ts';
import { jsonOf } from './fields.ts';
import { outputOf, unusable } from './reading.ts';

type Piece = Uint8Array | string;

async function* piecesOf(payload: Payload): AsyncGenerator<Piece> {
  if ('chunks' in payload) yield* payload.chunks as AsyncIterable<Piece>;
  if (!('elements' in payload)) return;
  const isArray = payload.type.startsWith('application/json');
  let count = 0;
  for await (const element of payload.elements as AsyncIterable<unknown>)
    yield isArray ? `${count++ === 0 ? '[' : ','}${jsonOf(element)}` : `${jsonOf(element)}\n`;
  if (isArray) yield count === 0 ? '[]' : ']';
}

/** An array is sent whole, because only some browsers can stream an upload. */
export async function bodyFor(payload: Payload | undefined): Promise<RequestInit['body']> {
  if (payload === undefined) return undefined;
  if ('whole' in payload) return payload.whole as Blob;
  const [source, pieces] = ['chunks' in payload ? payload.chunks : payload.elements, piecesOf(payload)];
  if (Array.isArray(source)) {
    const all: Piece[] = [];
    for await (const piece of pieces) all.push(piece);
    return new Blob(all as string[]);
  }
  // A browser that cannot stream an upload would send the text "[object ReadableStream]", and give it a type.
  if (
    new Request('http://a', { method: 'POST', body: new ReadableStream(), duplex: 'half' }).headers.has('content-type')
  )
    throw invalidArgument('This browser cannot stream an upload; pass a Blob or an array');
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await pieces.next();
      if (done) controller.close();
      else controller.enqueue(typeof value === 'string' ? new TextEncoder().encode(value) : value);
    },
    cancel: async () => void (await pieces.return(undefined)),
  });
}

/** Safari cannot iterate over a stream. Leaving the loop cancels the download. */
export async function* chunksOf<T>(stream: ReadableStream<T> | null | undefined): AsyncGenerator<T> {
  const reader = stream?.getReader();
  try {
    for (let next = await reader?.read(); next && !next.done; next = await reader?.read()) yield next.value;
  } finally {
    reader?.cancel().catch(() => {});
  }
}

export const typeOf = ({ headers }: Response): string => headers.get('content-type') ?? '';

/** `Response.text` ignores the declared charset. */
const charsetOf = (response: Response): string | undefined => /;\s*charset="?([\w-]+)/i.exec(typeOf(response))?.[1];

export const textIn = async (response: Response): Promise<string> =>
  new TextDecoder(charsetOf(response)).decode(await response.arrayBuffer());

const isEventStream = (response: Response): boolean => /^text\/event-stream/i.test(typeOf(response));

const LONGEST = DEFAULT_LIMITS.elementBytes;

/** The last line is what follows the last line break, and is normally empty. */
async function* linesOf(name: string, response: Response): AsyncGenerator<readonly [line: string, isLast: boolean]> {
  let [rest, endsInCr] = ['', false];
  for await (const text of chunksOf(response.body?.pipeThrough(new TextDecoderStream(charsetOf(response))))) {
    // A CR at the end of the previous chunk may have been the first half of a CRLF.
    const lines = (rest + (endsInCr ? text.replace(/^\n/, '') : text)).split(/\r\n?|\n/);
    endsInCr = text.endsWith('\r');
    rest = lines.pop() as string;
    for (const line of lines) yield [line, false];
    if (rest.length > LONGEST) throw unusable(name, `a line is longer than ${LONGEST} characters`);
  }
  yield [rest, true];
}

export function jsonOrText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

export function parsed(name: string, text: string): unknown {
  const json = jsonOrText(text);
  if (json === text) throw unusable(name, 'it is not valid JSON');
  return json;
}

export async function* eventsIn(name: string, response: Response, schema: Schema): AsyncGenerator<ServerSentEvent> {
  if (!isEventStream(response)) throw unusable(name, 'it is not an event stream');
  const [lines, validate] = [new EventLines(), plainValidatorOf(schema)];
  let size = 0;
  for await (const [line, isLast] of linesOf(name, response)) {
    if (isLast && (line !== '' || lines.hasData)) throw unusable(name, 'it ends in the middle of an event');
    size = line === '' ? 0 : size + line.length;
    if (size > LONGEST) throw unusable(name, `an event is longer than ${LONGEST} characters`);
    const event = isLast ? undefined : lines.add(line);
    if (event === undefined) continue;
    const result = carriesData(event) && (await checkEventData(event.data, jsonOrText(event.data), schema, validate));
    yield new ServerSentEvent({ ...event, data: result ? outputOf(name, result) : undefined });
  }
}

/** A JSON array is read whole. The client asks for NDJSON first, which is read as it arrives. */
export async function* elementsIn(name: string, response: Response, schema: Schema): AsyncGenerator<unknown> {
  const validate = plainValidatorOf(schema);
  if (isEventStream(response)) {
    for await (const { data } of eventsIn(name, response, schema)) if (data !== undefined) yield data;
  } else if (/^application\/json\s*(;|$)/i.test(typeOf(response))) {
    const all = parsed(name, await textIn(response));
    if (!Array.isArray(all)) throw unusable(name, 'it is not an array');
    for (const element of all) yield outputOf(name, await validate(element));
  } else {
    for await (const [line] of linesOf(name, response))
      if (line.trim() !== '') yield outputOf(name, await validate(parsed(name, line)));
  }
}
