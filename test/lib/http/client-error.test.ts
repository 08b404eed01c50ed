import assert from 'node:assert/strict';
import { test } from 'node:test';
import { clientError, HttpError } from '../../../src/lib/http/index.ts';

test("a client's fault has no stack trace, and other errors keep theirs", () => {
  const options = { code: 'GONE', headers: { allow: 'GET' }, extensions: { issues: [] } };
  const error = clientError(404, 'Nothing', options);
  assert.throws(() => clientError(200, 'Fine', {}));
  const plain = new HttpError(404, 'Nothing', options);
  assert.deepEqual(error, plain);
  assert.doesNotMatch(error.stack, /\n/);
  assert.match(plain.stack, /client-error\.test/);
});
