import * as v from 'valibot';
import type { WebClient } from '../../lib/client/public.ts';
import { type Client, clientFor, DELETE, endpoint, GET, POST, PUT, streamOf } from '../../lib/contract/index.ts';
import { AgeRange, Change, NewUser, User } from './schemas.ts';

const ONE = '/users/{id:\\d{1,15}}';
const path = v.object({ id: v.number() });

export const endpoints = {
  create: endpoint(POST('/users'), { operationId: 'create', body: NewUser, responses: { 201: User } }),
  list: endpoint(GET('/users'), { operationId: 'list', query: AgeRange, responses: { 200: streamOf(User) } }),
  find: endpoint(GET(ONE), { operationId: 'find', path, responses: { 200: User } }),
  update: endpoint(PUT(ONE), { operationId: 'update', path, body: NewUser, responses: { 200: User } }),
  remove: endpoint(DELETE(ONE), { operationId: 'remove', path, responses: { 204: null } }),
  importAll: endpoint(POST('/users/import'), {
    operationId: 'importAll',
    summary: 'Stores users up to the first bad one. A problem then has its line, and how many were stored',
    body: streamOf(NewUser),
    responses: { 200: v.object({ stored: v.number() }) },
  }),
  changes: endpoint(GET('/users/changes'), {
    operationId: 'changes',
    responses: { 200: streamOf(Change, 'text/event-stream') },
  }),
};

/** A typed client, for other services to import. */
export function usersClient(webClient: WebClient): Client<typeof endpoints> {
  return clientFor(endpoints, webClient);
}
