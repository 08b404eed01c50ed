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

/** A browser adds cookies by itself, also to a request from another site's page. */
export function restsOnCookie(scheme: SecurityScheme, request: ServerRequest): boolean {
  if (request.headers.find('cookie') === undefined) return false;
  // A look-up that finds a caller without the declared credential has read something else.
  return (scheme.type === 'apiKey' && scheme.in === 'cookie') || credentialOf(scheme, request) === undefined;
}

/** Whether a look-up has found somebody. It throws for a result that is truthy but was never meant as a caller. */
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

/** Asks once for each request. It asks again if a filter has changed the credential, or tries again after a fault. */
export function onceForRequest(scheme: SecurityScheme, identify: Identify): Identify {
  const found = new WeakMap<object, { readonly credential: string | undefined; readonly outcome: unknown }>();

  function ask(request: ServerRequest): unknown {
    const forgetFault = (error: unknown): void => {
      if (!(error instanceof HttpError && error.status < 500)) found.delete(request.root);
    };
    try {
      const outcome = identify(request);
      if (outcome instanceof Mono) return outcome.doOnError(forgetFault).share();
      if (typeof (outcome as PromiseLike<unknown> | undefined)?.then !== 'function') return outcome;
      // A query builder runs its query again for each `then`.
      const settled = Promise.resolve(outcome);
      settled.catch(forgetFault);
      return settled;
    } catch (error) {
      return Mono.error(error).doOnError(forgetFault);
    }
  }

  return (request) => {
    const [known, credential] = [found.get(request.root), credentialOf(scheme, request)];
    if (known && known.credential === credential) return known.outcome;
    const outcome = ask(request);
    found.set(request.root, { credential, outcome });
    return outcome;
  };
}
