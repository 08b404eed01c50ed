import { accept, GET, type HandlerFunction, POST, path, route, type ServerRequest, ServerResponse } from 'sluice';
import * as v from 'valibot';
import { typeOf } from './expect.ts';

const ok = (value: unknown) => ServerResponse.ok().bodyValue(value);

route(GET('/skus/{sku:[A-Z]{2}\\d{3}}/{a}-{b}/{*rest}').and(accept('text/csv')), (request) => {
  typeOf(request).is<ServerRequest<'sku' | 'a' | 'b' | 'rest'>>();
  // @ts-expect-error: a misspelt name
  return ok(request.pathVariable('skew'));
});
route(path('/{a}/{b}').or(path('/x/{a}')), (request) => {
  typeOf(request).is<ServerRequest<'a'>>();
  return ok(1);
});

const anywhere: HandlerFunction = () => ok(1);
const byId = (request: ServerRequest<'id'>) => ok(request.pathVariable('id'));
route(GET('/'), anywhere).andRoute(GET('/{id}'), byId).andRoute(GET('/{id}/{more}'), byId);
// @ts-expect-error: this route has no {id}
route(GET('/{name}'), byId);
// @ts-expect-error: nor has this one
route(GET('/'), byId);
route(GET('/{land:[A-Z]{2}}{no:\\d{3,5}}'), async (request) => {
  typeOf(request).is<ServerRequest<'land' | 'no'>>();
  return Response.json({});
});
// @ts-expect-error: a builder is not a response
route(GET('/'), () => ServerResponse.ok());

route(POST('/'), async (request) => {
  typeOf(await request.bodyToMono(v.object({ age: v.number() }))).is<{ age: number }>();
  return ok(1);
}).filter(async (request, next) => {
  typeOf(await next(request)).is<ServerResponse>();
  return next(request);
});
typeOf(ServerResponse.created('/x').bodyValue({ id: 1 })).is<ServerResponse<201, { id: number }>>();

route()
  .GET('/books/{id}', accept('text/plain'), byId)
  .POST('/books', (request) => ok(request.path))
  .path('/shops/{shop}', (shop) =>
    shop.GET('/items/{item}', (request) => {
      typeOf(request).is<ServerRequest<'shop' | 'item'>>();
      return ok(1);
    }),
  )
  // @ts-expect-error: this route has no {id}
  .PUT('/books', byId)
  .build();
