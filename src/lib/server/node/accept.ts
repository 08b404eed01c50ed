import type { IncomingMessage } from 'node:http';
import { fromLatin1, HttpHeaders } from '../../http/index.ts';
import { Exchange } from '../exchange.ts';
import { IncomingRequest } from '../request.ts';
import type { Traffic } from '../traffic.ts';
import type { Wire } from '../wire.ts';

/** Starts the exchange for a request that Node has parsed. Node decodes the head as Latin-1, so it is decoded again. */
export function accept(
  traffic: Traffic,
  wire: Wire,
  { method = 'GET', url = '/', rawHeaders }: Pick<IncomingMessage, 'method' | 'url' | 'rawHeaders'>,
): void {
  const fields = rawHeaders.map((field, index) => (index % 2 === 0 ? field.toLowerCase() : fromLatin1(field)));
  const text = fromLatin1(url).toWellFormed();
  // A proxy may send the whole URL.
  const target = text.startsWith('/') ? text : text.replace(/^https?:\/\/[^/?]*\/?/i, '/');
  const mark = target.includes('?') ? target.indexOf('?') : target.length;
  const [path, query] = [target.slice(0, mark), target.slice(mark + 1)];
  new Exchange(
    traffic,
    wire,
    new IncomingRequest(traffic.options, wire, method, path, query, new HttpHeaders(fields)),
  ).run();
}
