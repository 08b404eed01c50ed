import { once } from 'node:events';
import { connect } from 'node:net';
import { until } from './wait.ts';

/** A raw connection to loopback that keeps all it receives. */
export async function rawSocket(port) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true });
  // It grows by doubling, since copying a large body at each poll would starve a server in this process.
  let store = Buffer.alloc(0);
  let length = 0;
  let closed = false;
  socket.on('data', (chunk) => {
    if (length + chunk.length > store.length) store = Buffer.concat([store], (length + chunk.length) * 2);
    length += chunk.copy(store, length);
  });
  socket.on('close', () => {
    closed = true;
  });
  socket.on('error', () => {});
  await once(socket, 'connect');
  const bytes = () => store.subarray(0, length);
  const raw = {
    socket,
    bytes,
    text: () => bytes().toString(),
    isClosed: () => closed,
    write: (data) => socket.write(data),
    untilClosed: (limit) => until(() => closed, 'the connection to close', limit).then(raw.text),
    untilText: (pattern) => until(() => raw.text().match(pattern), `${pattern} to arrive`).then(raw.text),
    /** Waits for `count` complete responses. */
    responses: (count = 1, limit = undefined) =>
      until(
        () => {
          const parsed = parseResponses(bytes());
          if (parsed.length < count && closed) throw new Error(`Closed after only: ${raw.text().slice(0, 500)}`);
          return parsed.length >= count && parsed;
        },
        `${count} responses`,
        limit,
      ),
  };
  return raw;
}

export function head(requestLine, ...headers) {
  return [`${requestLine} HTTP/1.1`, 'Host: test', ...headers, '', ''].join('\r\n');
}

export function chunk(text) {
  return `${Buffer.byteLength(text).toString(16)}\r\n${text}\r\n`;
}

/** Sends one request on a connection of its own. */
export async function exchange(port, request) {
  const raw = await rawSocket(port);
  raw.write(request);
  const [response] = await raw.responses();
  raw.socket.destroy();
  return response;
}

function readChunked(bytes, start) {
  const pieces = [];
  for (let at = start; ; ) {
    const lineEnd = bytes.indexOf('\r\n', at);
    if (lineEnd < 0) return undefined;
    const sizeLine = bytes.toString('latin1', at, lineEnd);
    if (!/^[\da-f]+$/i.test(sizeLine)) throw new Error(`Corrupt chunk size: ${sizeLine.slice(0, 60)}`);
    const end = lineEnd + 2 + Number.parseInt(sizeLine, 16);
    if (end + 2 > bytes.length) return undefined;
    if (bytes.toString('latin1', end, end + 2) !== '\r\n') throw new Error('A chunk does not end with CRLF');
    if (sizeLine === '0') return { body: Buffer.concat(pieces), end: end + 2 };
    pieces.push(bytes.subarray(lineEnd + 2, end));
    at = end + 2;
  }
}

/** A strict reader of the complete responses in `bytes`. It throws on corrupt framing. */
export function parseResponses(bytes) {
  const responses = [];
  for (let at = 0; ; ) {
    const headEnd = bytes.indexOf('\r\n\r\n', at);
    if (headEnd < 0) return responses;
    const [statusLine, ...lines] = bytes.toString('utf8', at, headEnd).split('\r\n');
    if (!statusLine.startsWith('HTTP/1.1 ')) throw new Error(`Corrupt status line: ${statusLine.slice(0, 60)}`);
    const pairs = lines.map((line) => [
      line.slice(0, line.indexOf(':')).toLowerCase(),
      line.slice(line.indexOf(':') + 1).trim(),
    ]);
    const headers = Object.fromEntries(pairs);
    const start = headEnd + 4;
    const end = start + Number(headers['content-length'] ?? 0);
    const sized = end <= bytes.length ? { body: bytes.subarray(start, end), end } : undefined;
    const content = headers['transfer-encoding'] ? readChunked(bytes, start) : sized;
    if (content === undefined) return responses;
    const status = Number(statusLine.split(' ')[1]);
    const { body } = content;
    if (status !== 100)
      responses.push({
        status,
        headers,
        names: pairs.map(([name]) => name),
        body,
        text: () => body.toString(),
        json: () => JSON.parse(body.toString()),
      });
    at = content.end;
  }
}
