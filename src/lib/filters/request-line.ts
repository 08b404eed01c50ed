import { memoized } from '../support/index.ts';

/** The fields of a request's log line. */
interface RequestFields {
  readonly requestId: string;
  readonly method: string;
  readonly route: string | undefined;
  readonly path: string | undefined;
  readonly status: number | undefined;
  readonly completed: boolean;
  readonly durationMs: number;
  readonly remoteAddress: string;
}

/** ASCII that JSON does not escape. */
const PLAIN = /^[ !#-[\]-~]*$/;

/**
 * Flattens a concatenated string. A cached piece is copied into every log line, and a flat string is quicker to copy.
 */
const flat = (text: string): string => Buffer.from(text, 'latin1').toString('latin1');

const HUNDREDTHS = Array.from({ length: 100 }, (_, count) => String(count / 100).slice(1));

/** The text between the request id and the path, cached by route and then by method. */
const middlesOf = memoized((route) =>
  memoized((method) =>
    PLAIN.test(method + route) ? flat(`","method":"${method}","route":"${route}","path":"`) : undefined,
  ),
);
const endingOf = memoized((address) => (PLAIN.test(address) ? flat(`,"remoteAddress":"${address}"`) : undefined));
const outcomes: string[] = [];

/**
 * Writes the fields as `JSON.stringify` would, without the braces. Returns `undefined` if a field is missing or needs
 * escaping.
 */
export function encodeRequest({
  requestId,
  method,
  route,
  path,
  status,
  completed,
  durationMs,
  remoteAddress,
}: RequestFields): string | undefined {
  if (route === undefined || status === undefined || !completed || !PLAIN.test(path as string)) return undefined;
  const [middle, ending] = [middlesOf(route)(method), endingOf(remoteAddress)];
  if (middle === undefined || ending === undefined) return undefined;
  outcomes[status] ??= flat(`","status":${status},"completed":true,"durationMs":`);
  const hundredths = Math.round(durationMs * 100);
  const duration = Math.floor(hundredths / 100) + (HUNDREDTHS[hundredths % 100] as string);
  return `"requestId":"${requestId}${middle}${path}${outcomes[status]}${duration}${ending}`;
}
