import { SluiceError } from '../reactive/index.ts';
import type { HandlerFunction } from './handler.ts';
import type { ServerRequest } from './request.ts';
import { checkFunction, type RouterFunction, singleRoute } from './router.ts';

/**
 * Creates a router that calls `choose` to select a handler for each request, for example for pages stored in a table.
 * If `choose` returns no handler, the later routes are tried. `choose` must be synchronous, and may be called more than
 * once for a request.
 */
export function routeBy(choose: (request: ServerRequest) => HandlerFunction | undefined | null): RouterFunction {
  checkFunction('The argument of routeBy', choose);
  const chosen = new WeakMap<object, HandlerFunction>();
  const isChosen = (request: ServerRequest): boolean => {
    const handler = choose(request);
    if (handler === undefined || handler === null) return false;
    if (typeof handler !== 'function')
      throw new SluiceError(
        'SLUICE_INVALID_RESULT',
        'routeBy needs a handler or nothing, at once; wait inside the handler',
      );
    chosen.set(request.match as object, handler);
    return true;
  };
  const chosenHandler: HandlerFunction = (request) => (chosen.get(request.match as object) as HandlerFunction)(request);
  return singleRoute<string>(Object.defineProperty(isChosen, 'name', { value: choose.name }), chosenHandler);
}
