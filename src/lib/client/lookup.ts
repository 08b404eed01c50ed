import type { LookupAddress, LookupOptions } from 'node:dns';
import type { LookupFunction } from 'node:net';
import type { buildConnector } from 'undici';

type Addresses = [LookupAddress, ...LookupAddress[]];

/** Asks for all addresses, and accepts a single one too. A throw or a rejection refuses the host, as an error does. */
async function addressesOf(lookup: LookupFunction, host: string, options: LookupOptions): Promise<Addresses> {
  const { isIP } = process.getBuiltinModule('node:net');
  const answer = await new Promise<string | LookupAddress[]>((resolve, reject) => {
    const result = lookup(host, { ...options, all: true }, (error, found) => (error ? reject(error) : resolve(found)));
    Promise.resolve(result).catch(reject);
  }).catch((reason: unknown) => {
    throw reason instanceof Error ? reason : new Error(String(reason));
  });
  const addresses = typeof answer === 'string' ? [answer] : (answer ?? []).map(({ address }) => address);
  if (addresses.length === 0) throw new Error(`lookup gave no address for ${host}`);
  return addresses.map((address) => ({ address, family: isIP(address) })) as Addresses;
}

/** The `lookup` for a socket, which then connects to the very addresses that the user's function has checked. */
export function socketLookup(lookup: LookupFunction): LookupFunction {
  return (host, options, done) =>
    void addressesOf(lookup, host, options).then(
      (all) => (options.all ? done(null, all) : done(null, all[0].address, all[0].family)),
      (error) => done(error, []),
    );
}

/** A socket does not look up an IP address, so this connector asks first. A `timeout` of 0 means no limit. */
export function checkingLiterals(
  connect: buildConnector.connector,
  lookup: LookupFunction,
  timeout: number,
): buildConnector.connector {
  const { isIP } = process.getBuiltinModule('node:net');
  return (target, done) => {
    const { hostname } = target;
    if (isIP(hostname) === 0) return connect(target, done);
    let timer: NodeJS.Timeout | undefined;
    const expiry = new Promise<never>((_, reject) => {
      const expire = (): void =>
        reject(Object.assign(new Error('lookup did not answer'), { code: 'UND_ERR_CONNECT_TIMEOUT' }));
      if (timeout > 0) timer = setTimeout(expire, Math.min(timeout, 2 ** 31 - 1));
    });
    Promise.race([addressesOf(lookup, hostname, {}), expiry])
      .finally(() => clearTimeout(timer))
      .then((allowed) => {
        if (!allowed.some(({ address }) => address === hostname))
          throw new Error(`lookup must answer the IP address ${hostname} with that address to allow it`);
        connect(target, done);
      })
      .catch((error) => done(error, null));
  };
}
