import { type Flux, route, ServerResponse } from 'sluice';
import { WebClient } from 'sluice/client';
import {
  authentication,
  bytesOf,
  clientFor,
  endpoint,
  fetchClientFor,
  GET,
  PUT,
  socketOf,
  streamOf,
  type TypedSocket,
  withLookUp,
} from 'sluice/contract';
import { bearerToken } from 'sluice/filters';
import { sendFile } from 'sluice/resources';
import * as v from 'valibot';
import { typeOf } from './expect.ts';

const Note = v.object({ at: v.date() });
type Note = v.InferOutput<typeof Note>;
const user = authentication<{ name: string }>({ type: 'http', scheme: 'bearer' });
const endpoints = {
  find: endpoint(GET('/notes/{id}'), {
    auth: user,
    responses: { 200: Note },
    responseHeaders: { 200: v.object({ etag: v.string() }) },
  }),
  list: endpoint(GET('/notes'), { responses: { 200: streamOf(Note) } }),
  copy: endpoint(PUT('/copy'), { body: bytesOf(), responses: { 200: bytesOf() } }),
  chat: endpoint(GET('/chat'), { responses: { 101: socketOf({ in: v.string(), out: Note }) } }),
};

const client = fetchClientFor(endpoints);
typeOf(client.find({ path: { id: 1 }, signal: AbortSignal.timeout(1) })).is<Promise<Note>>();
typeOf((await client.find.entity({ path: { id: 1 } })).headers.etag).is<string>();
typeOf(client.list()).is<AsyncIterable<Note>>();
typeOf(client.copy({ body: new Blob([]) })).is<AsyncIterable<Uint8Array<ArrayBuffer>>>();
typeOf(client.chat()).is<Promise<TypedSocket<string, Note>>>();
// @ts-expect-error The path is missing.
client.find();

const onServer = clientFor(endpoints, WebClient.create());
typeOf((await onServer.find.entity({ path: { id: 1 } })).body).is<Note>();
typeOf(onServer.copy.entity({ body: 'a' }, ({ body }) => body)).is<Flux<Uint8Array>>();
// @ts-expect-error Only fetchClientFor opens a WebSocket.
onServer.chat();

const { find, copy } = withLookUp(endpoints, user, async ({ path }) => path !== '/' && { name: 'Ada' });
route(find, (_, { auth }) => ServerResponse.ok().eTag(auth.name).bodyValue({ at: new Date() }));
route(copy, (_, { body }) => ServerResponse.ok().body(body));
route(copy, (request) => sendFile(request, 'a.bin'));
// @ts-expect-error An object is not bytes.
route(copy, () => ServerResponse.ok().bodyValue({}));
// @ts-expect-error The look-up finds another type of caller.
withLookUp(endpoints, user, () => ({ id: 1 }));
withLookUp(endpoints, authentication({ type: 'http', scheme: 'bearer' }), bearerToken('token'));
