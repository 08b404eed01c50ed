import { type HttpHeaders, parseParameters, splitUnquoted } from '../http/index.ts';

/** What one proxy says of the request that it received. */
export interface Hop {
  readonly address: string | undefined;
  readonly host: string | undefined;
  readonly proto: string | undefined;
}

/** No real chain of proxies is longer. The nearest hops are the ones that are kept. */
const MOST_HOPS = 32;

function list(headers: HttpHeaders, name: string): string[] {
  const value = headers.get(name);
  // A client's unclosed quote must not swallow what a proxy appended, and no valid value has a comma.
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

/** The hops of RFC 7239's `Forwarded`, the client's first. */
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

/** The same from `X-Forwarded-*`. Proxies append to `For`, but most overwrite the rest, so their last values stand for all hops. */
export function xForwardedHops(headers: HttpHeaders): Hop[] {
  const [name, port, proto] = ['host', 'port', 'proto'].map((part) => list(headers, `x-forwarded-${part}`).at(-1));
  const usualPort = proto?.toLowerCase() === 'https' ? '443' : '80';
  const base = name ?? (port === undefined ? undefined : headers.get('host'));
  const host = base && port ? base.replace(/:\d+$/, '') + (port === usualPort ? '' : `:${port}`) : base;
  const addresses = list(headers, 'x-forwarded-for').map(withoutPort);
  if (addresses.length === 0)
    return host === undefined && proto === undefined ? [] : [{ address: undefined, host, proto }];
  return addresses.map((address) => ({ address, host, proto }));
}

export function forwardedPrefix(headers: HttpHeaders): string | undefined {
  const prefix = list(headers, 'x-forwarded-prefix').at(-1)?.replace(/\/$/, '');
  // Plain segments only: `//host` would turn every redirect into one to another site.
  return prefix
    ?.split('/')
    .every((segment, index) => (index === 0 ? segment === '' : /^(?!\.\.?$)[\w.~%-]+$/.test(segment)))
    ? prefix
    : undefined;
}
