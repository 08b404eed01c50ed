import { test } from 'node:test';
import { publicPrefix } from '../../src/examples/users/public-prefix.ts';
import { GET, route, ServerResponse, toHttpHandler } from '../../src/lib/index.ts';
import { WebTestClient } from '../../src/lib/testing/index.ts';

test("the path of the users example's PUBLIC_URL is the prefix of its links", async () => {
  const routes = route(GET('/page'), (request) => ServerResponse.ok().bodyValue({ base: request.contextPath }));
  for (const [url, base] of [
    ['https://example.com/people/', '/people'],
    ['https://example.com', ''],
    [undefined, ''],
  ]) {
    const client = WebTestClient.bindToHttpHandler(toHttpHandler(routes, { filters: publicPrefix(url) }));
    await client.get().uri('/page').exchange().expectJson({ base });
  }
});
