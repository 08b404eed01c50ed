import assert from 'node:assert/strict';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { Client } from 'undici';

const DECODERS = { br: brotliDecompressSync, gzip: gunzipSync };

/** Unlike `fetch`, this adds no header of its own. */
async function send(origin, { path, headers, body }, { isHttp2 = false }, { certificate }) {
  const client = new Client(origin, { allowH2: isHttp2, connect: { ca: certificate } });
  try {
    const response = await client.request({ path, method: body ? 'POST' : 'GET', headers, body });
    return { ...response, body: Buffer.from(await response.body.arrayBuffer()) };
  } finally {
    await client.destroy();
  }
}

/**
 * Fails unless the server gives the job's status and encoding, and refuses the job's bad request.
 * Returns the headers to load the server with, and the part of its answer that its peer must match.
 */
export async function checkAnswer(origin, job, fixtures) {
  const ask = (request) => send(origin, request, job, fixtures);
  const expect = async ({ status = 200, learns, ...request }) => {
    const headers = { ...request.headers, ...(await learns?.(ask, fixtures)) };
    const response = await ask({ ...request, headers });
    assert.equal(response.statusCode, status, `The status was ${response.statusCode}: ${response.body}`.slice(0, 500));
    return { headers, response };
  };
  if (job.refuses) await expect({ ...job, ...job.refuses });
  const { headers, response } = await expect(job);
  assert.equal(response.headers['content-encoding'], job.encoding);
  // Each framework words its errors in its own way, and a 304 has no body.
  if (response.statusCode !== 200) return { headers };
  const type = response.headers['content-type'].split(';')[0];
  const bytes = job.encoding ? DECODERS[job.encoding](response.body) : response.body;
  assert.ok(bytes.length > 0, 'The answer was empty');
  return { headers, answer: { type, body: type === 'application/json' ? JSON.parse(bytes) : bytes } };
}
