import { resolvePeer } from '../../peers/index.ts';
import { SluiceError } from '../../reactive/index.ts';
import { GET, type RouterFunction, route, ServerResponse } from '../../routing/index.ts';

/** The policy of `securityHeaders()`, and the icons that Swagger UI keeps in its style sheet. */
const POLICY = "default-src 'self'; img-src 'self' data:; base-uri 'self'; frame-ancestors 'none'; object-src 'none'";
const SCRIPT = 'text/javascript; charset=utf-8';
const FILES = {
  'swagger-ui-bundle.js': SCRIPT,
  'swagger-ui.css': 'text/css; charset=utf-8',
  'favicon-32x32.png': 'image/png',
};

// Links are relative, so that they hold under a nest, a mount and a proxy's prefix.
const pageAt = (folder: string): string => `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>API</title>
<link rel="icon" href="${folder}/favicon-32x32.png">
<link rel="stylesheet" href="${folder}/swagger-ui.css">
<div id="api"></div>
<script src="${folder}/swagger-ui-bundle.js"></script>
<script src="${folder}/start.js"></script>
</html>`;

// Without `validatorUrl: null` the page would send its address to another host.
// Swagger UI spreads its example over several lines, and NDJSON needs each value on one.
const START = `function requestInterceptor(request) {
  try {
    if (/ndjson/.test(request.headers['Content-Type'])) request.body = JSON.stringify(JSON.parse(request.body));
  } catch {}
  return request;
}
SwaggerUIBundle({ url: 'openapi.json', dom_id: '#api', deepLinking: true, validatorUrl: null, requestInterceptor });`;

/**
 * Serves Swagger UI at `path`, where users can read and try the API. The page loads `openapi.json` from the same parent
 * path, so add `openApiRoute` too. This function needs the package `swagger-ui-dist`.
 *
 * The page loads nothing from other hosts, and works under `securityHeaders()`. It cannot run an OAuth flow, so paste a
 * token or sign in first.
 */
export function openApiPage(path: string = '/docs'): RouterFunction {
  if (!/^\/\w[\w.-]*$/.test(path))
    throw new SluiceError(
      'SLUICE_INVALID_PATTERN',
      'openApiPage takes one segment, such as /docs; nest it with the document for more',
    );
  const folder = process.getBuiltinModule('node:path').dirname(resolvePeer('swagger-ui-dist', 'openApiPage'));
  const answer = ServerResponse.ok().header('cache-control', 'no-cache');
  const page = answer
    .contentType('text/html; charset=utf-8')
    .header('content-security-policy', POLICY)
    .bodyValue(pageAt(path.slice(1)));

  const fileRoute = ([name, type]: [string, string]): RouterFunction =>
    route(GET(`${path}/${name}`), async function sendFile() {
      const { createReadStream, promises } = process.getBuiltinModule('node:fs');
      const { size, mtimeMs } = await promises.stat(`${folder}/${name}`);
      return answer
        .contentType(type)
        .eTag(`${size}-${mtimeMs}`)
        .header('content-length', size)
        .bodyValue(createReadStream(`${folder}/${name}`));
    });
  const own = route(GET(path), () => page).andRoute(GET(`${path}/start.js`), () =>
    answer.contentType(SCRIPT).bodyValue(START),
  );
  return Object.entries(FILES)
    .map(fileRoute)
    .reduce((all, each) => all.and(each), own);
}
