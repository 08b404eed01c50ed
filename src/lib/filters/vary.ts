import { listsToken } from '../http/index.ts';
import { type ResponseBuilder, ServerResponse } from '../routing/index.ts';

/** A builder for the response, which now tells caches that it depends on this request header. */
export function varyingBy(name: string, response: ServerResponse): ResponseBuilder<number, unknown> {
  const builder = ServerResponse.from(response);
  return listsToken(response.headers.get('vary'), name.toLowerCase()) ? builder : builder.addHeaders({ vary: name });
}
