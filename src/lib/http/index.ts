export { asByteStream, ByteFlux, blobStream } from './bodies/byte-stream.ts';
export { asBuffer } from './bodies/bytes.ts';
export { decodeText, toUtf8 } from './bodies/charset.ts';
export { canDecompress, codingsOf, KNOWN_CODINGS } from './bodies/content-coding.ts';
export { DecoderMemory } from './bodies/decoder-memory.ts';
export { decompressed } from './bodies/decompress.ts';
export { Inflow, type Valve } from './bodies/inflow.ts';
export { checkLimits, DEFAULT_LIMITS, type Limits, tooLarge } from './bodies/limits.ts';
export { decodeMultipart, type FormFields, multipartFields, type Part } from './bodies/multipart.ts';
export { ReadyBytes } from './bodies/ready-bytes.ts';
export {
  escapeUrl,
  type Fields,
  parseForm,
  parseQuery,
  percentDecode,
  refuseDotSegments,
} from './bodies/url-encoding.ts';
export { type Convert, collectBytes, readWhole, WholeBody } from './bodies/whole-body.ts';
export type { Codec, Decoded, DecodeOptions } from './codecs/codec.ts';
export { stringifyJson } from './codecs/json-output.ts';
export { parseJson } from './codecs/json-text.ts';
export { isLineByLine } from './codecs/ndjson.ts';
export { Codecs } from './codecs/registry.ts';
export {
  EMPTY_COMMENT,
  EVENT_STREAM,
  type EventFields,
  positionFrame,
  ServerSentEvent,
  SharedEvent,
  textOfEvent,
  withQuotedText,
} from './codecs/sse.ts';
export { carriesData, EventLines } from './codecs/sse-lines.ts';
export { decodeEvents } from './codecs/sse-reader.ts';
export { isKeyed, isListed, whenAbsent } from './fields/conversion.ts';
export { DEEPEST_FIELD, MOST_NESTED_FIELDS, type Sent } from './fields/field-tree.ts';
export { formReaderOf, holdsFiles } from './fields/form.ts';
export { fieldsOf, fieldsReader, objectReader } from './fields/readers.ts';
export type {
  Endpoints,
  HttpHandler,
  Outcome,
  RequestHead,
  ServerHttpRequest,
  ServerHttpResponse,
  StreamFormat,
  WebSocketHandler,
  WebSocketMessage,
  WebSocketSession,
} from './handler.ts';
export { preferredCoding, refusesIdentity } from './headers/accept-encoding.ts';
export { challenge } from './headers/challenge.ts';
export { type CookieOptions, parseCookies, securedCookies, withCookie } from './headers/cookies.ts';
export { type ForwardedOptions, type ForwardingReader, forwardingReader, seemsHttps } from './headers/forwarding.ts';
export { fromLatin1, toLatin1 } from './headers/header-text.ts';
export {
  contentLength,
  type HeadersInput,
  HttpHeaders,
  hasBody,
  isPassedOn,
  isToken,
  listsToken,
  splitUnquoted,
} from './headers/headers.ts';
export { endToEnd } from './headers/hop-by-hop.ts';
export { parseHttpDate } from './headers/http-date.ts';
export {
  covers,
  declaredMediaType,
  isAcceptable,
  type MediaType,
  negotiate,
  OCTET_STREAM,
  parseMediaType,
} from './headers/media-type.ts';
export { fromRawHeaders } from './headers/node-headers.ts';
export { parseWeightedList } from './headers/weighted-list.ts';
export {
  asAbort,
  badRequest,
  clientError,
  HttpError,
  type HttpErrorOptions,
  httpErrorOf,
  isServerFault,
  notAcceptable,
  notFound,
  PROBLEM_HEADERS,
  type Problem,
  unsupportedType,
} from './http-error.ts';
export { invalidValue, outputOf, validate, validateForm } from './invalid-value.ts';
export { isSafeMethod, methodLabel } from './method.ts';
export { mount } from './mount.ts';
export { canonicalPath, spellingOf } from './path.ts';
export { isProbe } from './probe.ts';
export { problemIn } from './problem-in.ts';
export { type Refusal, refusalOf } from './refusal.ts';
export { gateOf, type SourceStart, StartGate, withGate } from './start-gate.ts';
export { checkStatus, forbidsBody, reasonPhrase } from './status.ts';
