import type { LookupFunction } from 'node:net';
import type { Dispatcher } from 'undici';
import { HttpHeaders, toLatin1 } from '../http/index.ts';
import { checkOptions, invalidArgument } from '../reactive/index.ts';
import { checkPositive } from '../support/index.ts';
import { checkingLiterals, socketLookup } from './lookup.ts';

export interface ConnectionOptions {
  /** The maximum number of connections to one origin. More requests wait for a free connection. 256 by default. */
  readonly connections?: number | undefined;
  /** The maximum number of requests that are in progress or waiting. More requests fail with 503. 10,000 by default. */
  readonly maxPending?: number | undefined;
  /**
   * How many milliseconds connecting may take. 10,000 by default. This timeout, `responseTimeout` and `idleTimeout` are
   * checked about once a second.
   */
  readonly connectTimeout?: number | undefined;
  /** How many milliseconds to wait for the response headers after the request has been sent. 30,000 by default. */
  readonly responseTimeout?: number | undefined;
  /** How many milliseconds to wait between two chunks of a response body. 60,000 by default. */
  readonly idleTimeout?: number | undefined;
  /** The maximum size in bytes of a response's headers. 16,384 by default. */
  readonly maxHeaderBytes?: number | undefined;
  /**
   * The HTTP proxy for all calls, such as `http://user:password@proxy:3128`. Environment variables such as `HTTP_PROXY`
   * are not read.
   *
   * HTTPS is tunnelled through the proxy.
   */
  readonly proxy?: string | URL | undefined;
  /**
   * The HTTPS settings, all in PEM format. `ca` replaces the certificate authorities that are trusted by default.
   * `cert` and `key` are the client certificate and its private key.
   *
   * The server's certificate must match the URL's host, whatever the `Host` header says. This also applies to the
   * gateway's `preserveHost`.
   */
  readonly tls?:
    | {
        readonly ca?: string | Buffer;
        readonly cert?: string | Buffer;
        readonly key?: string | Buffer;
        readonly passphrase?: string;
      }
    | undefined;
}

/** A gateway has no `lookup`, because its target is fixed. */
export interface AgentOptions extends ConnectionOptions {
  /**
   * Finds a host's addresses for each new connection, in the form of `dns.lookup` with `all: true`. An error or an
   * empty list refuses the host. It is also asked about redirects and about an IP address in a URL. It cannot be
   * combined with `proxy`.
   *
   * An IP address in a URL is allowed only if the answer contains it. A refused host fails the call with
   * `SLUICE_UPSTREAM_UNREACHABLE`.
   */
  readonly lookup?: LookupFunction | undefined;
}

export const CONNECTION_OPTIONS = [
  'connections',
  'maxPending',
  'connectTimeout',
  'responseTimeout',
  'idleTimeout',
  'maxHeaderBytes',
  'proxy',
  'tls',
] as const;

/**
 * By default undici checks a certificate against the Host header, which a gateway's client can choose, and reconnects
 * whenever that header changes. So every call passes this placeholder as its server name. The connector drops the
 * placeholder, and TLS then uses the URL's host.
 */
export const URL_HOST = 'url-host';

/** undici reads the options only at the first call, and accepts some bad values that turn a limit off. */
export function checkConnectionOptions(options: AgentOptions): void {
  for (const name of ['connections', 'maxPending', 'connectTimeout', 'responseTimeout', 'idleTimeout'] as const) {
    const value = options[name] ?? 0;
    if (!(value >= 0)) throw invalidArgument(`${name} must be a number, 0 or more, but is ${value}`);
  }
  checkPositive('maxHeaderBytes', options.maxHeaderBytes ?? 1);
  checkOptions('tls', options.tls, ['ca', 'cert', 'key', 'passphrase']);
  const { proxy, lookup } = options;
  if (lookup !== undefined && typeof lookup !== 'function')
    throw invalidArgument('lookup must be a function like dns.lookup');
  if (lookup !== undefined && proxy !== undefined)
    throw invalidArgument('lookup cannot be combined with proxy, because the proxy looks up the hosts');
  if (proxy !== undefined && !(URL.canParse(String(proxy)) && /^https?:$/.test(new URL(proxy).protocol)))
    throw invalidArgument('proxy must be a URL such as http://user:password@proxy:3128');
}

/** undici takes whole numbers, and 0 for no bound. */
function asBound(value: number): number {
  return value === Infinity ? 0 : value && Math.ceil(value);
}

export type HeaderEncoder = (headers: HttpHeaders) => string[] | Record<string, string | string[]>;

/** Groups headers by name. Given a flat list, undici's proxy agent keeps only one value of a repeated header. */
function byName(headers: HttpHeaders): Record<string, string | string[]> {
  const list = headers.fields.map(toLatin1);
  const record: Record<string, string | string[]> = Object.create(null);
  for (let index = 0; index < list.length; index += 2) {
    const [name, value] = [list[index] as string, list[index + 1] as string];
    record[name] = name in record ? [record[name] ?? [], value].flat() : value;
  }
  return { ...record };
}

/** Most calls of a client share one headers object, so the encoder caches its last result. */
export function headerEncoder(isProxied: boolean): HeaderEncoder {
  if (isProxied) return byName;
  let last = { headers: HttpHeaders.of(), list: [] as string[] };
  return (headers) => {
    if (last.headers !== headers) last = { headers, list: headers.fields.map(toLatin1) };
    return last.list;
  };
}

export async function createAgent(options: AgentOptions): Promise<Dispatcher> {
  const {
    connections = 256,
    connectTimeout = 10_000,
    responseTimeout = 30_000,
    idleTimeout = 60_000,
    maxHeaderBytes = 16_384,
  } = options;
  const { Agent, buildConnector, Pool, ProxyAgent } = await import('undici');
  const tls = { ...options.tls, timeout: asBound(connectTimeout) };
  const bounds = {
    connections: asBound(connections),
    headersTimeout: asBound(responseTimeout),
    bodyTimeout: asBound(idleTimeout),
    maxHeaderSize: maxHeaderBytes,
  };
  if (options.proxy === undefined) {
    const { lookup } = options;
    const connect = lookup
      ? checkingLiterals(buildConnector({ ...tls, lookup: socketLookup(lookup) }), lookup, tls.timeout)
      : buildConnector(tls);
    return new Agent({ ...bounds, connect: ({ servername: _, ...target }, done) => connect(target, done) });
  }
  const { origin, username, password } = new URL(options.proxy);
  const credentials = Buffer.from(unescape(`${username}:${password}`), 'latin1').toString('base64');
  return new ProxyAgent({
    uri: origin,
    ...((username || password) && { token: `Basic ${credentials}` }),
    // Many proxies tunnel to port 443 only, so plain HTTP is sent to them as it is.
    proxyTunnel: false,
    requestTls: tls,
    proxyTls: { ...(tls.ca && { ca: tls.ca }), timeout: tls.timeout },
    factory: (target, given) => new Pool(target, { ...given, ...bounds }),
    clientFactory: (target, given) => new Pool(target, { ...given, headersTimeout: tls.timeout }),
  });
}
