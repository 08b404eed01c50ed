import { spellingOf } from '../http/index.ts';
import type { ServerRequest } from './request.ts';

/**
 * The path with the client's own escapes. A proxied or mounted server needs this form, because the URL may be signed.
 */
export function sentPathOf(request: ServerRequest): string {
  const [{ path }, { incoming }] = [request, request.root];
  const { sentPath } = incoming;
  return sentPath === undefined || sentPath === incoming.path ? path : spellingOf(path, sentPath);
}
