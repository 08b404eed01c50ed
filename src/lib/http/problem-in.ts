import type { Problem } from './http-error.ts';

interface Answer {
  readonly headers: { get(name: string): string | null | undefined };
  readonly body: unknown;
}

/** The parsed body of another server's answer, if it is an RFC 9457 problem. */
export function problemIn({ headers, body }: Answer): Partial<Problem> | undefined {
  const isProblem = /^application\/problem\+json/i.test(headers.get('content-type') ?? '');
  return isProblem && typeof body === 'object' && body !== null ? body : undefined;
}
