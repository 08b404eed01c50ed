// Finds the route that causes a stall. Following each request with an AsyncLocalStorage would be too slow, so the
// watchdog pauses this thread and looks for the route on the stack, and then among the awaiting functions.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { methodLabel } from '../http/index.ts';
import { CONTEXT_OF, type Context, type Disposable } from '../reactive/index.ts';
import type { AwaitedResult, RequestLabel } from '../routing/index.ts';

type Follow = (awaited: AwaitedResult) => Promise<void>;

const QUESTION = Symbol.for('sluice.culprit');

/** Keyed by route pattern and method, so the number of routes bounds this map. */
const followers = new Map<string | undefined, Record<string, Follow>>();

const labelOf = (method: string, pattern = '(no pattern)'): string => `${methodLabel(method)} ${pattern}`;

/**
 * V8's stack traces list the functions that await the running function. This function awaits a handler's promise and is
 * named after the route, so the route shows in those traces.
 */
function namedFollower(label: string): Follow {
  const follow: Follow = async ({ promise, wait }) => {
    let result: unknown;
    try {
      result = await promise;
    } catch (error) {
      return wait.onError(error);
    }
    wait.succeed(result);
  };
  return Object.defineProperty(follow, 'name', { value: `<route ${label}>` });
}

function followUnderName(awaited: AwaitedResult): void {
  const { pattern, method } = awaited.wait.request;
  let byMethod = followers.get(pattern);
  if (byMethod === undefined) {
    byMethod = {};
    followers.set(pattern, byMethod);
  }
  const known = methodLabel(method);
  byMethod[known] ??= namedFollower(labelOf(method, pattern));
  void byMethod[known](awaited);
}

function awaitingRoute(): string | undefined {
  const { prepareStackTrace, stackTraceLimit } = Error;
  Object.assign(Error, { prepareStackTrace: (_: Error, sites: unknown) => sites, stackTraceLimit: 1000 });
  const sites = new Error().stack as unknown as NodeJS.CallSite[];
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return sites.map((site) => /^<route (.*)>$/.exec(site.getFunctionName() ?? '')?.[1]).find(Boolean);
}

/**
 * Finds the route of a stack frame from `receiver`, the frame's `this`. Runs and operators expose their Context, and
 * the owner of a request's Context has the method and pattern.
 */
function routeOf(receiver: unknown): string | undefined {
  if (receiver === QUESTION) return awaitingRoute();
  const context = (receiver as { readonly [CONTEXT_OF]?: Context } | null)?.[CONTEXT_OF];
  const { method, pattern } = (context?.owner ?? {}) as Partial<RequestLabel>;
  return method && labelOf(method, pattern);
}

/** Lets the watchdog find out which route is running, until the result is disposed. */
export function markRequests(): Disposable {
  const listener = (awaited: unknown): void => followUnderName(awaited as AwaitedResult);
  subscribe('sluice.await', listener);
  // The watchdog calls `routeOf` through a debugger session, which can reach only global values.
  Object.defineProperty(globalThis, QUESTION, { value: routeOf, configurable: true });
  return { dispose: () => void unsubscribe('sluice.await', listener) };
}
