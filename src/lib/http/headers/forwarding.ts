import { invalidArgument } from '../../reactive/index.ts';
import { memoized, normalizeAddress } from '../../support/index.ts';
import type { RequestHead } from '../handler.ts';
import { forwardedHops, forwardedPrefix, xForwardedHops } from './forwarded-parser.ts';
import type { HttpHeaders } from './headers.ts';

const OPTIONAL_HEADERS: readonly string[] = ['x-forwarded-host', 'x-forwarded-port', 'x-forwarded-prefix'];

/** Which proxies and forwarding headers to trust. */
export interface ForwardedOptions {
  /**
   * The addresses or ranges of your own proxies, such as `127.0.0.1` or `10.0.0.0/8`. Use `unix` for a proxy that
   * connects through a Unix socket.
   */
  readonly proxies: readonly string[];
  /**
   * The kind of headers that your proxy writes. The default, `x-forwarded`, reads `X-Forwarded-For` and `-Proto`.
   * `forwarded` reads the address, scheme and host from `Forwarded` instead.
   */
  readonly family?: 'forwarded' | 'x-forwarded' | undefined;
  /** More headers to trust. Name only those that your proxy always sets or removes, because a client can send them. */
  readonly alsoTrust?: readonly ('x-forwarded-host' | 'x-forwarded-port' | 'x-forwarded-prefix')[] | undefined;
}

/** What a trusted proxy says about the request that it received. */
export interface Forwarded {
  readonly address: string | undefined;
  readonly scheme: 'http' | 'https' | undefined;
  readonly host: string | undefined;
  readonly prefix: string | undefined;
}

/** Reads the forwarding headers. Returns `undefined` if the peer is not a trusted proxy. */
export type ForwardingReader = (peerAddress: string, headers: HttpHeaders) => Forwarded | undefined;

const ipVersionOf = (address: string): number => process.getBuiltinModule('node:net').isIP(address);
const familyOf = (address: string): 'ipv4' | 'ipv6' => (ipVersionOf(address) === 6 ? 'ipv6' : 'ipv4');

function proxyTest(ranges: readonly string[]): (address: string) => boolean {
  const trusted = new (process.getBuiltinModule('node:net').BlockList)();
  for (const range of ranges) {
    const [address = '', bits] = range.split('/');
    try {
      if (bits === undefined) trusted.addAddress(address, familyOf(address));
      else trusted.addSubnet(address, Number.parseInt(bits, 10), familyOf(address));
    } catch (cause) {
      throw invalidArgument(`The proxy "${range}" is no IP address, or range such as 10.0.0.0/8`, { cause });
    }
  }
  return memoized((address) => ipVersionOf(address) !== 0 && trusted.check(address, familyOf(address)));
}

export function forwardingReader(options: ForwardedOptions): ForwardingReader {
  const { proxies, family = 'x-forwarded', alsoTrust = [] } = options;
  if (!Array.isArray(proxies)) throw invalidArgument('The trusted proxies must be a list, such as ["10.0.0.0/8"]');
  if (family !== 'forwarded' && family !== 'x-forwarded')
    throw invalidArgument('family must be forwarded or x-forwarded');
  const alsoTrusted = alsoTrust.map((name) => name.toLowerCase());
  if (!alsoTrusted.every((name) => OPTIONAL_HEADERS.includes(name)))
    throw invalidArgument(`alsoTrust takes ${OPTIONAL_HEADERS.join(', ')}`);
  const names = proxies.map((proxy: string) => proxy.trim());
  const isProxy = proxyTest(names.filter((name) => name !== 'unix'));

  return (peerAddress, headers) => {
    if (!(peerAddress === '' ? names.includes('unix') : isProxy(peerAddress))) return undefined;
    const hops = family === 'forwarded' ? forwardedHops(headers) : xForwardedHops(headers, alsoTrusted);
    // The client is the nearest hop that is not a trusted proxy. The client could have forged any earlier hops.
    const { address = '', host = '', proto } = hops.findLast((hop) => !isProxy(hop.address ?? '')) ?? hops[0] ?? {};
    const scheme = proto?.toLowerCase();
    return {
      address: ipVersionOf(address) === 0 ? undefined : normalizeAddress(address),
      scheme: scheme === 'http' || scheme === 'https' ? scheme : undefined,
      host: /^[\w.:[\]-]+$/.test(host) ? host : undefined,
      prefix: alsoTrusted.includes('x-forwarded-prefix') ? forwardedPrefix(headers) : undefined,
    };
  };
}

/**
 * Whether the client seems to use HTTPS. It believes `X-Forwarded-Proto` from anybody, so use it only to be stricter.
 * A client that lies then harms only itself.
 */
export function seemsHttps({ scheme, headers }: Pick<RequestHead, 'scheme' | 'headers'>): boolean {
  return scheme === 'https' || /^\s*https\s*(,|$)/i.test(headers.find('x-forwarded-proto') ?? '');
}
