import { type ForwardedOptions, forwardingReader } from '../http/index.ts';
import { checkOptions } from '../reactive/index.ts';
import { checking, type Filter } from '../routing/index.ts';

export type { ForwardedOptions };

/**
 * Sets the request's client address and scheme from the forwarding headers, and its host and path prefix if the options
 * name those headers. The filter ignores all of them unless the connection comes from an address in `proxies`.
 *
 * The client is the nearest address that is not one of the proxies, within 32 hops.
 */
export function forwardedHeaders(options: ForwardedOptions): Filter {
  checkOptions('forwardedHeaders', options, ['proxies', 'family', 'alsoTrust']);
  const read = forwardingReader(options);
  return checking((request, effects) => {
    const forwarded = read(request.root.peerAddress(), request.headers);
    if (forwarded === undefined) return undefined;
    const { address, scheme, host, prefix } = forwarded;
    let changed = request.mutate();
    if (address) changed = changed.remoteAddress(address);
    if (host) changed = changed.header('host', host);
    if (scheme) changed = changed.scheme(scheme);
    if (prefix) changed = changed.contextPath(prefix + request.contextPath);
    effects.request = changed.build();
    return undefined;
  });
}
