import { HttpHeaders } from '../http/index.ts';
import { checking, type Filter } from '../routing/index.ts';
import { changingHeaders } from './header-change.ts';

const HSTS = 'strict-transport-security';

const DEFAULTS = {
  'content-security-policy': "default-src 'self'; base-uri 'self'; frame-ancestors 'none'; object-src 'none'",
  'cross-origin-opener-policy': 'same-origin',
  'referrer-policy': 'same-origin',
  [HSTS]: 'max-age=31536000',
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
};

/** Adds security headers, unless the response already sets them. Set a header to `false` in `changes` to omit it. */
export function securityHeaders(changes: Readonly<Record<string, string | false>> = {}): Filter {
  const own = Object.entries(changes).flatMap(([name, value]) => (value === false ? [] : [[name, value] as const]));
  const overHttps = HttpHeaders.of(DEFAULTS)
    .delete(...Object.keys(changes))
    .concat(own);
  const adding = (defaults: HttpHeaders) => changingHeaders((headers) => headers.withDefaults(defaults));
  const [secure, plain] = [adding(overHttps), adding(overHttps.delete(HSTS))];
  return checking((request, effects) => void effects.onResponse(request.scheme === 'https' ? secure : plain));
}
