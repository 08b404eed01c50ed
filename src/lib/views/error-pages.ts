import { declaredMediaType, HttpError, negotiate, type Problem } from '../http/index.ts';
import { Flux, Mono } from '../reactive/index.ts';
import { type ErrorHandler, type ServerRequest, ServerResponse } from '../routing/index.ts';
import { builtInPage } from './built-in-page.ts';
import { htmlResponse, type Views } from './views.ts';

// The earlier offer wins a tie, so a client that accepts any type gets JSON.
const OFFERS = ['application/problem+json', 'application/json', 'text/html; charset=utf-8'].map(declaredMediaType);

function prefersHtml(request: ServerRequest): boolean {
  return negotiate(request.headers.get('accept'), OFFERS)?.essence === 'text/html';
}

/** Renders the template for this status. The Mono is empty if the template is missing or broken. */
function customPage(views: Views, problem: Problem, request: ServerRequest): Mono<string> {
  const { status } = problem;
  const model = { ...problem, path: request.contextPath + request.path, contextPath: request.contextPath };
  return Flux.just(`error/${status}`, `error/${Math.floor(status / 100)}xx`)
    .concatMap((name) => views.exists(name).map((exists) => (exists ? name : undefined)))
    .filter((name) => name !== undefined)
    .next()
    .flatMap((name) => views.render(name, model))
    .onErrorResume((err) => {
      request.logger.error({ err, status }, 'error page failed');
      return Mono.empty();
    });
}

/**
 * An error handler for `errorHandlers` that sends HTML pages to clients that prefer HTML. For a 404, it uses the
 * template `error/404`, then `error/4xx`, then a plain built-in page. Other statuses work the same way. The model is
 * the problem, with `path` and `contextPath`. For other clients, the error goes to the next error handler.
 *
 * Details of unexpected errors are hidden. Headers such as `Allow` and `Retry-After` are kept. If a template fails,
 * Sluice logs `error page failed` and sends the built-in page with the original status.
 */
export function errorPages(views?: Views): ErrorHandler {
  return (error, request) => {
    if (!prefersHtml(request)) return undefined;
    const { status, headers, problem } = HttpError.from(error);
    const builder = ServerResponse.status(status).addHeaders(headers).addHeaders({ vary: 'Accept' });
    const page = views ? customPage(views, problem, request) : Mono.empty<string>();
    return page.defaultIfEmpty(builtInPage(problem)).map((html) => htmlResponse(builder, html));
  };
}
