import assert from 'node:assert/strict';
import { test } from 'node:test';
import { LARGEST_HEAD, ResponseReader } from '../../../src/lib/node/response-reader.ts';

function read(pieces, method = 'GET') {
  let body = '';
  const reader = new ResponseReader(method, (bytes) => {
    body += bytes.toString('latin1');
  });
  for (const piece of pieces) reader.read(Buffer.from(piece, 'latin1'));
  reader.end();
  return [reader.head?.status, reader.head?.headers.get('x-a'), body, reader.isComplete];
}

const OK = 'HTTP/1.1 200 OK\r\nX-A: \t voil\xc3\xa0 \r\n';
const CHUNKED = `${OK}Transfer-Encoding: Chunked\r\n\r\n`;

test('a response is read alike wherever its writes are split', () => {
  for (const [text, body, isComplete, method] of [
    [`${OK}Content-Length: 5\r\n\r\na\r\n\r\nextra`, 'a\r\n\r\n', true],
    [`${OK}Content-Length: 5\r\n\r\nab`, 'ab', false],
    [`${OK}Content-Length: 5\r\n\r\n`, '', true, 'HEAD'],
    [`HTTP/1.1 103 Early Hints\r\nX-A: b\r\n\r\n${OK}\r\nto the end`, 'to the end', true],
    [`${CHUNKED}2\r\n\r\n\r\na\r\n0123456789\r\n0\r\nX-B: c\r\n\r\n`, '\r\n0123456789', true],
    [`${CHUNKED}2\r\nab\r\n`, 'ab', false],
  ]) {
    const splits = [[...text], ...[...text].map((_, at) => [text.slice(0, at), text.slice(at)])];
    for (const pieces of splits) assert.deepEqual(read(pieces, method), [200, 'voilà', body, isComplete]);
  }
});

test('what is not HTTP is refused, and a head has a bound', () => {
  for (const text of [
    'hello\r\n\r\n',
    `${OK}no colon\r\n\r\n`,
    `${OK}Content-Length: many\r\n\r\n`,
    `${CHUNKED}xyz\r\n`,
    OK + 'a'.repeat(LARGEST_HEAD),
  ])
    assert.throws(() => read([text]), { code: 'SLUICE_RESPONSE_CUT' });
});
