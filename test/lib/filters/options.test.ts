import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  compression,
  cors,
  rateLimit,
  redisRateLimitStore,
  requestLog,
  shedLoad,
} from '../../../src/lib/filters/index.ts';
import { actAs, bearerJwt, oidcSignIn } from '../../../src/lib/oidc/index.ts';
import { memoryStore, redisStore, sessions } from '../../../src/lib/session/index.ts';
import { redisTopics, topics } from '../../../src/lib/topics/index.ts';

const REDIS_STORES = Object.entries({ redisStore, redisTopics, redisRateLimitStore });

test('filters, their stores and topics refuse an unknown option, and name the nearest one', () => {
  for (const [owner, make, wrong, right] of [
    ['compression', compression, 'minByte', 'minBytes'],
    ['cors', cors, 'origin', 'origins'],
    ['rateLimit', rateLimit, 'windowMs', 'window'],
    ['requestLog', requestLog, 'headers', 'header'],
    ['shedLoad', shedLoad, 'skips', 'skip'],
    ['actAs', actAs, 'scope', 'scopes'],
    ['bearerJwt', bearerJwt, 'requiredScope', 'requiredScopes'],
    ['oidcSignIn', oidcSignIn, 'clientID', 'clientId'],
    ['sessions', sessions, 'trustedOrigin', 'trustedOrigins'],
    ['memoryStore', memoryStore, 'maxSession', 'maxSessions'],
    ['topics', topics, 'stores', 'store'],
    ['subscribe', (options) => topics().subscribe('a', options), 'afterId', 'after'],
    ...REDIS_STORES.map(([name, open]) => [name, (options) => open('', options), 'keyPrefix', 'prefix']),
  ])
    assert.throws(() => make({ [wrong]: 1 }), {
      message: new RegExp(`^${owner} has no option "${wrong}". The nearest one is "${right}"`),
    });
});

test('each Redis store needs a prefix', () => {
  for (const [name, open] of REDIS_STORES)
    for (const options of [undefined, {}, { prefix: '' }])
      assert.throws(() => open('', options), { message: new RegExp(`^${name} needs the option prefix`) });
});
