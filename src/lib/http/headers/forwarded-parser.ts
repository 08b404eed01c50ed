import { type HttpHeaders, parseParameters, splitUnquoted } from './headers.ts';

/** What one proxy says of the request that it received. */
interface Hop {
  readonly address: string | undefined;
  readonly host: string | undefined;
  readonly proto: string | undefined;
}

/** No real chain of proxies is longer. In a longer list, only the nearest hops are kept. */
const MOST_HOPS = 32;

function list(headers: HttpHeaders, name: string): string[] {
  const value = headers.get(name);
  // Quotes are ignored, so that a client's unclosed quote cannot hide a proxy's entry. No valid value has a comma.
  return value === undefined
    ? []
    : value
        .split(',')
        .slice(-MOST_HOPS)
        .map((each) => each.trim());
}

function withoutPort(node: string | undefined): string | undefined {
  return node && (/^\[([^\]]+)\](:[\w.-]+)?$/.exec(node)?.[1] ?? /^([\d.]+):[\w.-]+$/.exec(node)?.[1] ?? node);
}

/** The hops of RFC 7239's `Forwarded`, starting with the client. */
export function forwardedHops(headers: HttpHeaders): Hop[] {
  return list(headers, 'forwarded').map((element) => {
    const parameters = parseParameters(splitUnquoted(element, ';'));
    return {
      address: withoutPort(parameters.get('for')),
      host: parameters.get('host'),
      proto: parameters.get('proto'),
    };
  });
}

/**
 * The hops of `X-Forwarded-For`. Proxies append to that header but overwrite the other `X-Forwarded` headers, so their
 * last values apply to all hops. `alsoTrusted` names the headers to read besides `-For` and `-Proto`.
 */
export function xForwardedHops(headers: HttpHeaders, alsoTrusted: readonly string[]): Hop[] {
  const proto = list(headers, 'x-forwarded-proto').at(-1);
  const [name, port] = ['x-forwarded-host', 'x-forwarded-port'].map((header) =>
    alsoTrusted.includes(header) ? list(headers, header).at(-1) : undefined,
  );
  const usualPort = proto?.toLowerCase() === 'https' ? '443' : '80';
  const base = name ?? (port === undefined ? undefined : headers.get('host'));
  const host = base && port ? base.replace(/:\d+$/, '') + (port === usualPort ? '' : `:${port}`) : base;
  const addresses = list(headers, 'x-forwarded-for').map(withoutPort);
  return (addresses.length === 0 ? [undefined] : addresses).map((address) => ({ address, host, proto }));
}

export function forwardedPrefix(headers: HttpHeaders): string | undefined {
  const prefix = list(headers, 'x-forwarded-prefix').at(-1)?.replace(/\/$/, '');
  // Only plain segments are allowed, because a prefix of `//host` would send every redirect to another site.
  return prefix
    ?.split('/')
    .every((segment, index) => (index === 0 ? segment === '' : /^(?!\.\.?$)[\w.~%-]+$/.test(segment)))
    ? prefix
    : undefined;
}
