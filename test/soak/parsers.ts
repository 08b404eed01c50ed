import { forwardedHops, forwardedPrefix, xForwardedHops } from '../../src/lib/filters/forwarded-parser.ts';
import {
  Codecs,
  DEFAULT_LIMITS,
  decodeEvents,
  HttpError,
  HttpHeaders,
  negotiate,
  parseForm,
  parseMediaType,
  parseQuery,
} from '../../src/lib/http/index.ts';
import { Flux } from '../../src/lib/reactive/index.ts';
import { matchWhole, parsePattern } from '../../src/lib/routing/matching/path-pattern.ts';
import { splitPath } from '../../src/lib/routing/matching/route-index.ts';

const codecs = new Codecs();
const PATTERNS = ['/{a}-{b}-{c}x', '/*a*a*b', '/**/a/{b}', '/a/{*rest}', '/{n:\\d+}/a?'].map(parsePattern);

const inPieces = (text) => {
  const bytes = Buffer.from(text);
  return Flux.range(0, Math.ceil(bytes.length / 7)).map((index) => bytes.subarray(index * 7, index * 7 + 7));
};
const elements = (type) => (text) =>
  codecs.decodeElements(inPieces(text), parseMediaType(type), DEFAULT_LIMITS, undefined).count();

const JSON_TOKENS = [
  '[',
  ']',
  '{',
  '}',
  ',',
  ':',
  '"',
  '"a"',
  '\\',
  '\\ud800',
  '1',
  '1,',
  '1\n',
  ' ',
  '\n',
  'é',
  '\ufeff',
];
const FIELD_TOKENS = ['a', '=', '&', '+', '%', '%41', '%E5', '%zz', '__proto__', 'é', '\r\n'];

/** Every parser that we wrote, with the pieces that its input is made of. */
export const PARSERS = {
  paths: [
    ['/', 'a', '-', 'x', '1', '%', '%2F', '%C3%A9', '.', ';'],
    (text) => PATTERNS.map((pattern) => matchWhole(pattern, splitPath(`/${text}`), 0, [])),
  ],
  'media types': [
    ['a', '/', '*', '*/*', 'text/html', ';', ',', '=', 'q=0.5', '"', '\\', ' ', '+json'],
    (text) => [parseMediaType(text), negotiate(text, codecs.streamTypes)],
  ],
  queries: [FIELD_TOKENS, parseQuery],
  forms: [
    FIELD_TOKENS,
    (text) => ['utf-8', 'shift_jis'].map((charset) => parseForm(Buffer.from(text), charset, Infinity)),
  ],
  'JSON arrays': [JSON_TOKENS, (text) => elements('application/json')(`[${text}`)],
  NDJSON: [JSON_TOKENS, elements('application/x-ndjson')],
  events: [
    ['data', 'data:x\n', 'id:', 'retry:', '9', ':', ' ', '\n', '\r', '\0', 'é'],
    (text) =>
      decodeEvents(inPieces(text), { type: parseMediaType('text/event-stream'), limits: DEFAULT_LIMITS }).count(),
  ],
  'forwarding headers': [
    ['for=', 'host=', '1.2.3.4', '1', '.', '[', ']', ':', ';', ',', '"', '\\', '/', ' '],
    (text) => {
      const headers = HttpHeaders.of(
        ['forwarded', ...['for', 'host', 'port', 'prefix'].map((part) => `x-forwarded-${part}`)].map((name) => [
          name,
          text,
        ]),
      );
      return [forwardedHops(headers), xForwardedHops(headers), forwardedPrefix(headers)];
    },
  ],
};

/** A parser may refuse its input with a 4xx. Any other error is a fault. */
export async function survive(parse, text) {
  try {
    await parse(text);
  } catch (error) {
    if (!(error instanceof HttpError && error.status < 500)) throw error;
  }
}
