// Names the route behind a stall, without following each request with an AsyncLocalStorage, which is what costs.
// The watchdog pauses this thread and asks: who is on the stack, and which promise is being awaited?
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { methodLabel } from '../http/index.ts';
import type { Context, ContextKey, Disposable } from '../reactive/index.ts';
import type { ServerRequest } from '../routing/index.ts';

type State = ServerRequest['state'];
type Follow = State['followPromise'];

const QUESTION = Symbol.for('sluice.culprit');
const watched: ContextKey<State> = { name: 'watched request', storage: undefined };
/** Learnt from a request, since a service's bundle has a Context class of its own. */
let contextClass: unknown;

/** By route pattern and method, so they are as few as those. */
const followers = new Map<string | undefined, Record<string, Follow>>();

const labelOf = ({ request, pattern = '(no pattern)' }: State): string => `${methodLabel(request.method)} ${pattern}`;

/** V8 lists the functions that await a running one in its stack traces. This one's name is the route. */
function namedFollower(label: string): Follow {
  const follow: Follow = async (promise, sink) => {
    let result: unknown;
    try {
      result = await promise;
    } catch (error) {
      return sink.error(error);
    }
    sink.success(result);
  };
  return Object.defineProperty(follow, 'name', { value: `<route ${label}>` });
}

function followUnderName(this: State, ...[promise, sink]: Parameters<Follow>): void {
  let byMethod = followers.get(this.pattern);
  if (byMethod === undefined) {
    byMethod = {};
    followers.set(this.pattern, byMethod);
  }
  const method = methodLabel(this.request.method);
  byMethod[method] ??= namedFollower(labelOf(this));
  byMethod[method](promise, sink);
}

function mark(request: unknown): void {
  const { state } = request as ServerRequest;
  contextClass = state.context.constructor;
  state.context = state.context.put(watched, state);
  state.followPromise = followUnderName;
}

function awaitingRoute(): string | undefined {
  const { prepareStackTrace, stackTraceLimit } = Error;
  Object.assign(Error, { prepareStackTrace: (_: Error, sites: unknown) => sites, stackTraceLimit: 1000 });
  const sites = new Error().stack as unknown as NodeJS.CallSite[];
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return sites.map((site) => /^<route (.*)>$/.exec(site.getFunctionName() ?? '')?.[1]).find(Boolean);
}

/** `receiver` is the `this` of a frame. A run has its request's state, and an operator its Context. */
function routeOf(receiver: unknown): string | undefined {
  if (receiver === QUESTION) return awaitingRoute();
  const own = (holder: unknown, name: string): unknown => Object.getOwnPropertyDescriptor(holder ?? {}, name)?.value;
  const context = own(receiver, 'context') ?? own(own(receiver, 'state'), 'context');
  const state = context && context.constructor === contextClass ? (context as Context).get(watched) : undefined;
  return state && labelOf(state);
}

/** Until it is disposed, the watchdog can learn which route is running. */
export function markRequests(): Disposable {
  const listener = (request: unknown): void => mark(request);
  subscribe('sluice.watch', listener);
  // A debugger session can reach only what is global.
  Object.defineProperty(globalThis, QUESTION, { value: routeOf, configurable: true });
  return { dispose: () => void unsubscribe('sluice.watch', listener) };
}
