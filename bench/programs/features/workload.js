// What both servers of the features suite share, so that only the framework differs.

export const { FEATURE, FOLDER, UPSTREAM, REDIS } = process.env;
export const PORT = Number(process.env.PORT);
export const AUDIENCE = 'https://orders.example.com';
export const UPLOAD_LIMIT = 6_000_000;
/** High enough that no request of a run is refused. */
export const RATE_LIMIT = 1_000_000_000;

export const rowsOf = (length) =>
  Array.from({ length }, (_, id) => ({
    id,
    name: `Zoë Müller ${id}`,
    email: `user${id}@example.com`,
    note: id % 3 === 0 ? null : `Ordered ${id} times & paid`,
    tags: ['customer', `group-${id % 7}`],
    created: new Date(Date.UTC(2024, 0, 1) + id * 86_461_001),
  }));

export const rows = rowsOf(Number(process.env.ROWS ?? 1));

export function* csvLines() {
  for (const { id, name, email, note, tags, created } of rows)
    yield `${id},${name},${email},${note ?? ''},${tags.join(' ')},${created.toISOString()}\n`;
}

/** The task of the worker pools. It does little, so that the round trip is what is measured. */
export const reverse = (values) => values.toReversed();

export const fetchHandler = (request) => Response.json({ path: new URL(request.url).pathname, rows });

/** Fastify's plugin replaces `res.send`, and so makes no ETag. The app turns ETags off, so that neither side makes one. */
export async function expressApp() {
  const { default: express } = await import('express');
  return express()
    .disable('x-powered-by')
    .disable('etag')
    .get('/old/rows', (_request, response) => void response.json(rows));
}
