import { HttpError } from '../../http/index.ts';
import { Flux, Mono, SluiceError } from '../../reactive/index.ts';
import { isWebResponse, type ServerRequest, ServerResponse } from '../../routing/index.ts';
import type { SecurityScheme } from '../security-scheme.ts';

type Identify = (request: ServerRequest) => unknown;

function credentialOf(scheme: SecurityScheme, request: ServerRequest): string | undefined {
  if (scheme.type !== 'apiKey') return request.headers.find('authorization');
  if (scheme.in === 'query') return request.queryParams.get(scheme.name)?.join();
  return request.headers.get(scheme.in === 'cookie' ? 'cookie' : scheme.name);
}

/** Whether a cookie may have identified the caller. Browsers also send cookies with cross-site requests (CSRF). */
export function mayRelyOnCookie(scheme: SecurityScheme, request: ServerRequest): boolean {
  if (request.headers.find('cookie') === undefined) return false;
  // If the declared credential is absent, the look-up found the caller in some other way, perhaps by a cookie.
  return (scheme.type === 'apiKey' && scheme.in === 'cookie') || credentialOf(scheme, request) === undefined;
}

/** Whether a look-up found a caller. It throws for a truthy result that cannot be a caller, such as a response. */
export function isCaller(found: unknown): boolean {
  if (!found) return false;
  if (Array.isArray(found)) return found.length > 0;
  if (found instanceof Map || found instanceof Set) return found.size > 0;
  if (found instanceof Error) throw found;
  if (typeof found === 'function' || found instanceof Flux || found instanceof ServerResponse || isWebResponse(found))
    throw new SluiceError(
      'SLUICE_INVALID_RESULT',
      'An authentication function must give the caller or nothing, and not a response, a Flux or a function',
    );
  return true;
}

/**
 * Caches the result of `identify` for each request. The look-up runs again if a filter has changed the credential, or
 * if the last look-up failed with anything but an HttpError below 500.
 */
export function oncePerRequest(scheme: SecurityScheme, identify: Identify): Identify {
  const found = new WeakMap<object, { readonly credential: string | undefined; readonly result: unknown }>();

  function ask(request: ServerRequest): unknown {
    const forgetFault = (error: unknown): void => {
      if (!(error instanceof HttpError && error.status < 500)) found.delete(request.root);
    };
    try {
      const result = identify(request);
      if (result instanceof Mono) return result.doOnError(forgetFault).share();
      if (typeof (result as PromiseLike<unknown> | undefined)?.then !== 'function') return result;
      // A query builder runs its query again for each `then`.
      const settled = Promise.resolve(result);
      settled.catch(forgetFault);
      return settled;
    } catch (error) {
      return Mono.error(error).doOnError(forgetFault);
    }
  }

  return (request) => {
    const [known, credential] = [found.get(request.root), credentialOf(scheme, request)];
    if (known && known.credential === credential) return known.result;
    const result = ask(request);
    found.set(request.root, { credential, result });
    return result;
  };
}
