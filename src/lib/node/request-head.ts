import { endToEnd, escapeUrl, HttpError, hasBody, isToken, refuseDotSegments, toLatin1 } from '../http/index.ts';
import { type ServerRequest, sentPathOf } from '../routing/index.ts';

export interface RequestHead {
  readonly method: string;
  readonly bytes: Buffer;
  readonly isChunked: boolean;
}

/** Writes the head of a request as HTTP/1.1, for Node's server to read. */
export function headOf(request: ServerRequest): RequestHead {
  const { contextPath, query } = request;
  const [method, sentPath] = [request.method.toUpperCase(), sentPathOf(request)];
  if (method === 'CONNECT' || !isToken(method))
    throw new HttpError(501, `A Node handler cannot be given a ${method} request`);
  refuseDotSegments(sentPath);
  const headers = endToEnd(request.headers).delete('expect');
  const hasLength = headers.has('content-length');
  const isChunked = !hasLength && hasBody(request.headers);
  const { fields } = headers;
  let text = `${method} ${escapeUrl(contextPath + sentPath + (query && `?${query}`)) || '/'} HTTP/1.1\r\n`;
  for (let at = 0; at < fields.length; at += 2) text += `${fields[at]}: ${toLatin1(fields[at + 1] as string)}\r\n`;
  if (isChunked) text += 'transfer-encoding: chunked\r\n';
  else if (!hasLength && !/^(GET|HEAD|DELETE|OPTIONS)$/.test(method)) text += 'content-length: 0\r\n';
  return { method, bytes: Buffer.from(`${text}connection: keep-alive\r\n\r\n`, 'latin1'), isChunked };
}
