import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { brotliCompressSync, constants, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { parseEnvFile } from '../../src/kit/env-file.ts';
import { KitError } from '../../src/kit/project.ts';
import { forwardedHops, forwardedPrefix, xForwardedHops } from '../../src/lib/http/headers/forwarded-parser.ts';
import {
  Codecs,
  codingsOf,
  collectBytes,
  DEFAULT_LIMITS,
  DecoderMemory,
  decodeEvents,
  decompressed,
  HttpError,
  HttpHeaders,
  multipartFields,
  negotiate,
  parseForm,
  parseJson,
  parseMediaType,
  parseQuery,
  preferredCoding,
  refusesIdentity,
} from '../../src/lib/http/index.ts';
import { checkCeilings } from '../../src/lib/passwords/ceilings.ts';
import { UnusableHashError } from '../../src/lib/passwords/formats/format.ts';
import { parseHash } from '../../src/lib/passwords/formats/index.ts';
import { policyOf } from '../../src/lib/passwords/options.ts';
import { Flux } from '../../src/lib/reactive/index.ts';
import { parseRange } from '../../src/lib/resources/range.ts';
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

const memory = new DecoderMemory();
const policy = policyOf({});

const quickBrotli = (bytes) => brotliCompressSync(bytes, { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } });
const CODED = [
  ['gzip', gzipSync],
  ['deflate', deflateSync],
  ['deflate', deflateRawSync],
  ['br', quickBrotli],
  ['gzip, br', (bytes) => quickBrotli(gzipSync(bytes))],
  ['br, gzip', (bytes) => gzipSync(quickBrotli(bytes))],
];

/** Random bytes fail at once, so the text is packed. Its start chooses the coding, the reader and the damage. */
async function unpack(text) {
  const bytes = Buffer.from(text);
  const [kind = 0, mode = 0, damage = 0, place = 0] = createHash('sha256').update(text.slice(0, 12)).digest();
  const [coding, pack] = CODED[kind % CODED.length];
  const packed = pack(bytes);
  const isSound = mode % 3 === 0;
  if (mode % 3 === 1) packed[place % packed.length] ^= damage;
  const cut = place % packed.length;
  const chunks = Flux.just(
    packed.subarray(0, cut),
    packed.subarray(cut, mode % 3 === 2 ? cut + (damage % 4) : undefined),
  );
  const allowance = { limit: DEFAULT_LIMITS.bodyBytes, isWhole: mode > 127, memory };
  const decoded = decompressed(chunks, HttpHeaders.of({ 'content-encoding': coding }), allowance);
  const reading = collectBytes(decoded, 'The body', allowance.limit);
  if (isSound) assert.ok(bytes.equals(await reading.onErrorReturn(Buffer.from('refused'))));
  else await reading;
}

function checkRange(header) {
  for (const size of [0, 1, 100]) {
    const { start, end } = parseRange(header, size) ?? { start: 0, end: 1 };
    assert.ok(Number.isInteger(start) && start >= 0 && start < end && end <= Math.max(1, size));
  }
}

/** Sound hashes, into which the text is spliced, since random text gets no further than the first field. */
const HASHES = [
  `$2b$04$${'a'.repeat(53)}`,
  `$wp$2y$04$${'a'.repeat(53)}`,
  `$P$B${'a'.repeat(30)}`,
  `$argon2id$v=19$m=64,t=2,p=1$${'A'.repeat(16)}$${'A'.repeat(32)}`,
  `$bcrypt-sha256$v=2,t=2b,r=4$${'a'.repeat(22)}$${'a'.repeat(31)}`,
  `{scrypt}$e0801$${'A'.repeat(16)}$${'A'.repeat(32)}`,
  `{pbkdf2}${'a'.repeat(80)}`,
  `pbkdf2_sha256$1000$salt$${'A'.repeat(43)}=`,
  `AQAAAAEAACcQAAAAE${'A'.repeat(65)}==`,
  `${'A'.repeat(65)}w==`,
];

async function checkHashes(text) {
  const read = (hash) => checkCeilings(parseHash(hash), policy);
  await survive(read, text);
  for (const hash of HASHES) {
    const at = ((text.codePointAt(0) ?? 0) * (text.codePointAt(1) ?? 1)) % hash.length;
    for (const rest of [hash.slice(at), hash.slice(at + text.length)])
      await survive(read, hash.slice(0, at) + text + rest);
  }
}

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
const PART = '\r\n--b\r\nContent-Disposition: form-data; name="a"';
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
      return [
        forwardedHops(headers),
        xForwardedHops(headers, ['x-forwarded-host', 'x-forwarded-port']),
        forwardedPrefix(headers),
      ];
    },
  ],
  'whole JSON': [JSON_TOKENS, (text) => parseJson(`[${text}`.padEnd(20_000), DEFAULT_LIMITS.depth)],
  'multipart forms': [
    [
      '\r\n--b',
      PART,
      `${PART}\r\n\r\n`,
      '; filename="f"',
      '\r\nContent-Type: a/b;charset=',
      'utf-16',
      '\r\n',
      '--',
      ';',
      '"',
      'é',
    ],
    (text) =>
      multipartFields(
        Buffer.from(`${PART}${text}\r\n\r\n\r\n--b--`),
        'multipart/form-data; boundary=b',
        DEFAULT_LIMITS,
        true,
      ),
  ],
  'Content-Encoding': [
    ['gzip', 'x-', 'br', 'deflate', 'identity', 'utf-8', ',', ' ', ';'],
    (text) => codingsOf(HttpHeaders.of({ 'content-encoding': text })),
  ],
  'coded bodies': [['a', 'b', '\0', ' the ', 'é', 'x'.repeat(300)], unpack],
  'Accept-Encoding': [
    ['gzip', 'br', 'identity', '*', ',', ';', 'q=', ';q=0', '0', '1', '.', '-', 'e9', ' '],
    (text) => [preferredCoding(text, ['br', 'gzip']), refusesIdentity(text)],
  ],
  ranges: [['0', '1', '99', '9'.repeat(400), '-', '-', ',', ' ', 'bytes='], (text) => checkRange(`bytes=${text}`)],
  'password hashes': [
    ['$', '$2b$', '$argon2i$', '{bcrypt}', '{', '}', 'm=', ',', '=', '0', '9', 'A', 'f', '/', ' '],
    checkHashes,
  ],
  '.env': [
    ['A', 'A=', 'export ', '=', '"', "'", '`', '#', '\\', ' ', '\t', '\n', '\r', '\0', '\ufeff'],
    (text) => parseEnvFile(Buffer.from(text)),
  ],
};

/** A parser may refuse its input with a 4xx, or with its own kind of refusal. Any other error is a fault. */
export async function survive(parse, text) {
  try {
    await parse(text);
  } catch (error) {
    const isRefusal =
      error instanceof HttpError ? error.status < 500 : error instanceof UnusableHashError || error instanceof KitError;
    if (!isRefusal) throw error;
  }
}
