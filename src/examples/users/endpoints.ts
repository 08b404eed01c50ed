import * as v from 'valibot';
import type { WebClient } from '../../lib/client/public.ts';
import type { Authentication, Client } from '../../lib/contract/index.ts';
import { clientFor, DELETE, endpoint, GET, POST, PUT, streamOf } from '../../lib/contract/index.ts';
import { AgeRange, Change, NewUser, User } from './schemas.ts';

const ONE = '/users/{id:\\d{1,15}}';
const path = v.object({ id: v.number() });
const Changes = streamOf(Change, 'text/event-stream');

/** With no `auth`, the endpoints are open to everybody. */
export const userEndpoints = (auth?: Authentication<unknown>) => ({
  create: endpoint(POST('/users'), { operationId: 'create', auth, body: NewUser, responses: { 201: User } }),
  list: endpoint(GET('/users'), { operationId: 'list', auth, query: AgeRange, responses: { 200: streamOf(User) } }),
  find: endpoint(GET(ONE), { operationId: 'find', auth, path, responses: { 200: User } }),
  update: endpoint(PUT(ONE), {
    operationId: 'update',
    summary: 'With the ETag of a GET in If-Match, it answers 412 if the user has changed since',
    auth,
    path,
    headers: v.object({ 'if-match': v.optional(v.string()) }),
    body: NewUser,
    responses: { 200: User },
  }),
  remove: endpoint(DELETE(ONE), { operationId: 'remove', auth, path, responses: { 204: null } }),
  importAll: endpoint(POST('/users/import'), {
    operationId: 'importAll',
    auth,
    summary: 'Stores users up to the first bad one. A problem then has its line, and how many were stored',
    body: streamOf(NewUser),
    responses: { 200: v.object({ stored: v.number() }) },
  }),
  changes: endpoint(GET('/users/changes'), {
    operationId: 'changes',
    description:
      'This stream never ends, so this page cannot show it. Use curl: `curl -N http://127.0.0.1:8080/users/changes`',
    auth,
    responses: { 200: Changes },
  }),
});

/** A typed client, for other services to import. */
export function usersClient(webClient: WebClient): Client<ReturnType<typeof userEndpoints>> {
  return clientFor(userEndpoints(), webClient);
}
