import { parseSetCookie } from 'cookie';
import type { ClientRequest, Connector } from '../client/index.ts';
import { Mono } from '../reactive/index.ts';

interface StoredCookie {
  readonly name: string;
  readonly value: string;
  readonly origin: string;
  readonly path: string;
  readonly expires: number;
}

/** Above this many cookies, the oldest cookie is dropped. */
const MOST_COOKIES = 1000;

const pathOf = ({ target }: ClientRequest): string => target.replace(/\?.*/s, '');

const isUnder = (path: string, scope: string): boolean =>
  path === scope || path.startsWith(scope.endsWith('/') ? scope : `${scope}/`);

function parseCookie(line: string, request: ClientRequest): StoredCookie {
  const { name, value = '', path, maxAge, expires } = parseSetCookie(line, { decode: (text) => text });
  return {
    name,
    value,
    origin: request.origin,
    path: path?.startsWith('/') ? path : pathOf(request).replace(/\/[^/]*$/, '') || '/',
    expires: maxAge === undefined ? (expires?.getTime() ?? Infinity) : Date.now() + maxAge * 1000,
  };
}

/** Sends cookies back to the origin that set them, by their path and until they expire. `Secure` is ignored, as on localhost. */
export function cookieJar(): (connector: Connector) => Connector {
  let jar: readonly StoredCookie[] = [];

  function withCookies(request: ClientRequest): ClientRequest {
    const own = request.headers.getAll('cookie');
    const ownNames = own.flatMap((line) => line.split(';')).map((pair) => pair.replace(/=.*/s, '').trim());
    const pairs = jar
      .filter(
        ({ origin, path, expires }) =>
          origin === request.origin && isUnder(pathOf(request), path) && expires > Date.now(),
      )
      .filter(({ name }) => !ownNames.includes(name))
      .sort((a, b) => b.path.length - a.path.length)
      .map(({ name, value }) => `${name}=${value}`);
    if (pairs.length === 0) return request;
    return { ...request, headers: request.headers.overriddenBy({ cookie: [...own, ...pairs].join('; ') }) };
  }

  function store(cookie: StoredCookie): void {
    const isOther = ({ name, origin, path }: StoredCookie): boolean =>
      name !== cookie.name || origin !== cookie.origin || path !== cookie.path;
    jar = [...jar.filter(isOther), cookie].slice(-MOST_COOKIES);
  }

  return (connector) => ({
    close: () => connector.close(),
    send: (request) =>
      Mono.defer(() => connector.send(withCookies(request))).doOnNext(({ headers }) => {
        for (const line of headers.getAll('set-cookie')) store(parseCookie(line, request));
      }),
  });
}
