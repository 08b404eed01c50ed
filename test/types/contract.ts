import { Flux, type Mono, route, ServerResponse, ServerSentEvent, type Single } from 'sluice';
import { WebClient } from 'sluice/client';
import {
  authentication,
  type Contract,
  clientFor,
  DELETE,
  type Endpoint,
  endpoint,
  eventsOf,
  formOf,
  GET,
  POST,
  socketOf,
  streamOf,
} from 'sluice/contract';
import { topics } from 'sluice/topics';
import * as v from 'valibot';
import * as z from 'zod';
import { typeOf } from './expect.ts';

const User = v.object({ id: v.number(), role: v.picklist(['admin', 'guest']) });
type User = v.InferOutput<typeof User>;
declare const found: Mono<User>;

const find = endpoint(GET('/users/{id}'), { path: v.object({ id: v.number() }), responses: { 200: User, 404: null } });
const list = endpoint(GET('/users'), {
  query: v.object({ limit: v.optional(v.number(), 10) }),
  responses: { 200: streamOf(User) },
});
const load = endpoint(POST('/users'), { body: streamOf(User), responses: { 204: null } });
const remove = endpoint(DELETE('/users/{id}'), { responses: { 204: null } });

route(find, (_, { path }) => {
  typeOf(path).is<{ id: number }>();
  return found.map((user) => ServerResponse.ok().bodyValue(user)).defaultIfEmpty(ServerResponse.notFound().build());
})
  .andRoute(find, async () => ServerResponse.ok().bodyValue({ id: 1, role: 'admin' }))
  .andRoute(list, (_, { query }) => ServerResponse.ok().body(found.flux().take(query.limit)))
  .andRoute(load, (_, { body }) => body.thenReturn(ServerResponse.noContent().build()));

// @ts-expect-error: the contract has no 201
route(find, () => found.map((user) => ServerResponse.created('/').bodyValue(user)));
// @ts-expect-error: the body is not a User
route(find, () => ServerResponse.ok().bodyValue({ id: 1 }));
// @ts-expect-error: a 200 needs its body
route(find, async () => ServerResponse.ok().build());
// @ts-expect-error: a 404 has none
route(find, () => ServerResponse.notFound().bodyValue('gone'));
// @ts-expect-error: the stream is not of Users
route(list, () => ServerResponse.ok().body(Flux.just(1)));
// @ts-expect-error: the contract has no query
route(find, (_, { query }) => ServerResponse.ok().bodyValue(query));

const client = clientFor({ find, list, load, remove }, WebClient.create('http://localhost'));
typeOf(client.find({ path: { id: 1 } })).is<Single<User>>();
typeOf(client.list()).is<Flux<User>>();
typeOf(client.load({ body: found })).is<Mono<never>>();
client.remove({ path: { id: 'a' } });
// @ts-expect-error: the id is a number
client.find({ path: { id: '1' } });
// @ts-expect-error: the path needs its variable
client.remove();
// @ts-expect-error: so does a template
WebClient.create().get().uri('/users/{id}');

const BEARER = { type: 'http', scheme: 'bearer' } as const;
const byMono = authentication(BEARER, () => found);
const byPromise = authentication(BEARER, async (request) => request.headers.get('x-name') ?? null);
const done = ServerResponse.noContent().build();
const responses = { 204: null };

route(endpoint(GET('/'), { auth: byMono, responses }), (_, { auth }) => {
  typeOf(auth).is<User>();
  return done;
});
route(endpoint(GET('/'), { auth: byPromise.or(byMono).optional, responses }), (_, { auth }) => {
  typeOf(auth).is<string | User | undefined>();
  return done;
});
// @ts-expect-error: the contract has no auth
route(remove, (_, { auth }) => auth);
// @ts-expect-error: a User has no scopes
byMono.withScopes('read');

const upload = endpoint(POST('/'), { body: formOf(v.object({ title: v.string(), photo: v.file() })), responses });
route(upload, (_, { body }) => {
  typeOf(body).is<{ title: string; photo: File }>();
  return done;
});
// @ts-expect-error: the photo is a File
clientFor({ upload }, WebClient.create()).upload({ body: { title: 'a', photo: 'b' } });

route()
  .route(find, (_, { path }) => ServerResponse.ok().bodyValue({ id: path.id, role: 'admin' }))
  .GET(find, (_, { path }) => ServerResponse.ok().bodyValue({ id: path.id, role: 'admin' }))
  // @ts-expect-error: the body is not a User
  .route(find, () => ServerResponse.ok().bodyValue({ id: 1 }));

const Zod = z.object({ id: z.number(), at: z.date() });
const feed = endpoint(GET('/feed/{id}'), { path: z.object({ id: z.int() }), responses: { 200: eventsOf(Zod) } });
route(feed, (_, { path }) =>
  ServerResponse.ok().body([new ServerSentEvent({ id: 1, data: { id: path.id, at: new Date() } })]),
);
// @ts-expect-error: the elements must be events
route(feed, () => ServerResponse.ok().body([{ id: 1, at: new Date() }]));
typeOf(clientFor({ feed }, WebClient.create()).feed({ path: { id: 1 } })).is<
  Flux<ServerSentEvent<{ id: number; at: Date }>>
>();

// @ts-expect-error: the key is `auth`
endpoint(GET('/'), { security: byMono, responses });
// @ts-expect-error: the pattern has no userId
endpoint(GET('/{id}'), { path: v.object({ userId: v.string() }), responses });
// A pattern that is only a string may get variables from a nest.
endpoint(GET('/posts' as string), { path: v.object({ userId: v.string() }), responses });
export const passOn = <C extends Contract>(contract: C) => endpoint(GET('/'), contract);

const chat = endpoint(GET('/chat'), {
  responses: { 101: socketOf({ in: v.object({ text: v.string() }), out: User }), 404: null },
});
route(chat, () =>
  ServerResponse.webSocket((incoming) => {
    typeOf(incoming).is<Flux<{ text: string }>>();
    return topics<User>().subscribe('a');
  }),
).andRoute(chat, async () => ServerResponse.webSocket(() => found));
// @ts-expect-error: what is sent is no User
route(chat, () => ServerResponse.webSocket((incoming) => incoming));
// @ts-expect-error: without a contract, an object has to be encoded
route(GET('/'), () => ServerResponse.webSocket(() => found));
route(endpoint(GET('/'), { responses: { 101: null } }), () => ServerResponse.webSocket((incoming) => incoming));

type Saving = Endpoint<{ body: typeof User; responses: { 200: typeof User } }, never>;
const summarized = endpoint(POST('/users'), { summary: 'Saves a user', body: User, responses: { 200: User } });
export const saving: Saving = summarized;
export const savingInPlace: Saving = endpoint(POST('/users'), {
  summary: 'Saves',
  body: User,
  responses: { 200: User },
});
const savingZod = endpoint(POST('/users'), { summary: 'Saves', body: Zod, responses: { 200: User } });
// @ts-expect-error: the body is not a User
export const savingOther: Saving = savingZod;
