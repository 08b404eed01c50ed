import { spellingOf } from '../http/index.ts';
import type { ServerRequest } from './request.ts';

/** The path in the client's spelling. Another server or framework gets this one, because it may have signed the URL. */
export function sentPathOf(request: ServerRequest): string {
  const [{ path }, { incoming }] = [request, request.root];
  const { sentPath } = incoming;
  return sentPath === undefined || sentPath === incoming.path ? path : spellingOf(path, sentPath);
}
