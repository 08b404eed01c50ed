const LONGEST_CALL = 15_000;

async function send(method, path, body, headers) {
  const response = await fetch(path, {
    method,
    headers: { accept: 'application/json', 'content-type': 'application/json', ...headers },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(LONGEST_CALL),
  });
  const data = response.status === 204 ? undefined : await response.json();
  return response.ok ? { data, tag: response.headers.get('etag') } : { problem: data };
}

/**
 * Gives `{ data, tag }` for a success, and `{ problem }` for anything else. It never rejects.
 * A problem has `mayBeStored` if a write failed in a way that does not show whether the write was stored.
 */
export async function call(method, path, body, headers) {
  const answer = await send(method, path, body, headers).catch(() => ({
    problem: { status: 503, detail: 'The service cannot be reached' },
  }));
  const { problem } = answer;
  return problem ? { problem: { ...problem, mayBeStored: method !== 'GET' && problem.status >= 500 } } : answer;
}
