import assert from 'node:assert/strict';
import { openAsBlob } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { WebClient } from '../../../src/lib/client/index.ts';
import { bind, handling, listen, ok } from '../../support/server.ts';
import { folderWith } from '../resources/folder.ts';

const echo = handling((request) =>
  request
    .multipartData()
    .concatMap((part) => part.text().map((text) => [part.name, part.filename ?? null, part.contentType, text]))
    .collectList()
    .map(ok),
);

test('a FormData, and a form with a file, are sent as multipart, whatever Content-Type is set', async (t) => {
  const client = WebClient.create((await listen(t, echo)).url, { headers: { 'content-type': 'application/json' } });
  t.after(() => client.close());
  const file = new File(['a,b'], 'résumé.csv', { type: 'text/csv' });
  const stored = await openAsBlob(join(folderWith(t, { data: 'on disk' }), 'data'));
  const form = new FormData();
  for (const [name, value] of [
    ['n', '1'],
    ['files', file],
    ['files', stored],
  ])
    form.append(name, value);
  const expected = [
    ['n', null, 'text/plain', '1'],
    ['files', 'résumé.csv', 'text/csv', 'a,b'],
    ['files', 'blob', 'application/octet-stream', 'on disk'],
  ];
  for (const each of [client, bind(echo).webClient]) {
    const post = each.post().uri('/');
    for (const request of [
      post.bodyValue(form),
      post.bodyValue(form).contentType('multipart/form-data'),
      post.formData({ n: 1, absent: undefined, files: [file, stored] }),
    ])
      for (const _attempt of [1, 2]) assert.deepEqual(await request.retrieve().bodyToMono(), expected);
  }
  await bind(echo).post().uri('/').bodyValue(form).exchange().expectText(JSON.stringify(expected));
  await bind(echo).post().uri('/').bodyValue(new FormData()).exchange().expectText('[]');
});
