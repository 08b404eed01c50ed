import { createHash } from 'node:crypto';
import { sessionOf, sessions } from '../../../src/lib/session/index.ts';
import { handling, listen, ok } from '../../support/server.ts';

export const cookieOf = (response) => response.headers.getSetCookie()[0]?.split(';')[0];
export const keyOf = (cookie) => createHash('sha256').update(cookie).digest('base64url');

/** A server on which `run(cookie, action)` sends a real request, whose handler gives its session to `action`. */
export async function replica(t, options = {}) {
  const actions = [];
  const handler = async (request) => ok({ result: await actions[request.query](await sessionOf(request), request) });
  const server = await listen(t, handling(handler, { filters: [sessions(options)] }));
  const run = async (cookie, action, init = {}) => {
    const response = await server.fetch(`/?${actions.push(action) - 1}`, { headers: cookie && { cookie }, ...init });
    return {
      status: response.status,
      headers: response.headers,
      cookie: cookieOf(response),
      ...(await response.json()),
    };
  };
  return {
    ...server,
    run,
    signIn: async (user = 'ann') => (await run(undefined, (session) => session.set('user', user))).cookie,
    get: async (cookie, name = 'user') => (await run(cookie, (session) => session.get(name))).result,
    /** Loads the session now. The function that it gives runs `action` and lets the request finish. */
    hold: (cookie, action) =>
      new Promise((loaded) => {
        const finish = (release) => () => {
          release();
          return answer;
        };
        const answer = run(cookie, (session) =>
          new Promise((release) => loaded(finish(release))).then(() => action(session)),
        );
      }),
  };
}
