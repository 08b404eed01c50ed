import { invalidArgument } from '../reactive/index.ts';
import { LONGEST_TIMER } from '../support/index.ts';

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;
const SCOPE = /^[\x21\x23-\x5b\x5d-\x7e]+$/;

export function isSecure({ protocol, hostname }: URL): boolean {
  return protocol === 'https:' || (protocol === 'http:' && LOOPBACK.test(hostname));
}

/** Returns the URL in its normal form, with no final slash. */
export function checkUrl(name: string, given: string | URL): string {
  const url = URL.canParse(String(given)) ? new URL(given) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search || url.hash)
    throw invalidArgument(`${name} must be an http or https URL with no credentials, query or fragment`);
  return url.origin + url.pathname.replace(/\/$/, '');
}

/** An unset environment variable must not turn a check off. */
export function checkText(name: string, text: string): string {
  if (typeof text === 'string' && text !== '') return text;
  throw invalidArgument(`${name} must be a string that is not empty`);
}

export function checkScopes(name: string, scopes: readonly string[]): readonly string[] {
  if (Array.isArray(scopes) && scopes.every((scope) => SCOPE.test(scope))) return [...scopes];
  throw invalidArgument(`${name} must be a list with one scope in each string, such as ['read', 'write']`);
}

export function checkMillis(name: string, millis: number, least = 0): number {
  if (Number.isInteger(millis) && millis >= least && millis <= LONGEST_TIMER) return millis;
  throw invalidArgument(`${name} must be a whole number of milliseconds from ${least} to ${LONGEST_TIMER}`);
}
