import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { shell } from '../support/copy.ts';
import { codeBlocks } from '../support/docs.ts';
import { startPostgres } from '../support/postgres.ts';
import { ROOT, startService } from '../support/process.ts';
import { scratchFolder } from '../support/programs.ts';
import { KIT, node, writeFiles } from '../support/project.ts';
import { until } from '../support/wait.ts';

const ORDERS = {
  'src/orders/routes.ts': `import { fileURLToPath } from 'node:url';
import { drizzle } from 'drizzle-orm/node-postgres';
import { migrate } from 'drizzle-orm/node-postgres/migrator';
import { pgTable, text } from 'drizzle-orm/pg-core';
import ky from 'ky';
import pLimit from 'p-limit';
import { GET, type RouterFunction, route, ServerResponse } from 'sluice';

const orders = pgTable('orders', { note: text('note') });
const oneAtATime = pLimit(1);

export async function orderRoutes(): Promise<RouterFunction> {
  const database = drizzle(process.env.DATABASE_URL as string);
  await migrate(database, { migrationsFolder: fileURLToPath(new URL('./migrations', import.meta.url)) });
  return route(GET('/orders'), async (request) => {
    const { message } = await oneAtATime(() => ky(new URL('/hello/Ada', request.url)).json<{ message: string }>());
    await database.insert(orders).values({ note: message });
    return ServerResponse.ok().bodyValue(await database.select().from(orders));
  }).andRoute(GET('/boom'), () => {
    throw new Error('boom');
  });
}
`,
  'src/orders/migrations/0000_orders.sql': 'create table orders (note text);',
  'src/orders/migrations/meta/_journal.json': {
    version: '7',
    dialect: 'postgresql',
    entries: [{ idx: 0, version: '7', when: 1, tag: '0000_orders', breakpoints: true }],
  },
};

const edit = (folder, file, from, to) =>
  writeFiles(folder, { [file]: readFileSync(join(folder, file), 'utf8').replace(from, to) });

async function addOrders(service) {
  await shell(service, 'npm ci --prefer-offline && npm install --prefer-offline p-limit@7 ky@1 drizzle-orm@0.45 pg@8');
  writeFiles(service, ORDERS);
  edit(
    service,
    'src/main.ts',
    'import { Settings',
    "import { orderRoutes } from './orders/routes.ts';\nimport { Settings",
  );
  edit(service, 'src/main.ts', '.and(monitor.routes)', '.and(monitor.routes).and(await orderRoutes())');
}

/** What the last stage of the Dockerfile has: `dist` and the production packages. */
async function imageOf(service) {
  const image = scratchFolder();
  await shell(service, `cp -r .npmrc package.json package-lock.json vendor '${image}'`);
  await shell(
    image,
    'npm ci --omit=dev --ignore-scripts --prefer-offline && rm -r .npmrc package*.json vendor node_modules/sluice/dist/kit',
  );
  cpSync(join(service, 'dist'), join(image, 'dist'), { recursive: true });
  return image;
}

async function assertServesOrders(t, image) {
  const { url } = await startPostgres(t);
  const { get, logged } = await startService(t, { DATABASE_URL: url }, [join(image, 'dist/main.js')]);
  assert.deepEqual(await (await get('/orders')).json(), [{ note: 'Hello, Ada' }]);
  await get('/boom');
  assert.match((await logged('request failed')).err.stack, /^Error: boom\n.*src\/orders\/routes\.ts:20:/);
}

test('a new service uses real packages', async (t) => {
  const service = scratchFolder();
  await node(service, KIT, 'new', service);
  await addOrders(service);

  await t.test(
    'p-limit, ky and Drizzle with its migrations run from dist and the production packages',
    async (each) => {
      assert.doesNotMatch(await shell(service, 'npm run typecheck && npm test 2>&1'), /Warning/);
      await assertServesOrders(each, await imageOf(service));
    },
  );

  await t.test("OpenTelemetry's instrumentation sees pg, with a top-level await and without", async (each) => {
    const packages = ['api', 'sdk-trace-node@2', 'instrumentation', 'instrumentation-pg'];
    await shell(service, `npm install --prefer-offline ${packages.map((name) => `@opentelemetry/${name}`).join(' ')}`);
    const { code } = codeBlocks('docs/new-service.md').find((block) => block.code.includes('PgInstrumentation'));
    const printing =
      '{ export: (spans, done) => { for (const { name } of spans) console.error(name); done({ code: 0 }); }, async shutdown() {} }';
    writeFiles(service, { 'src/telemetry.ts': code.replace('new ConsoleSpanExporter()', printing) });
    const { url } = await startPostgres(each);
    for (const start of ["import './telemetry.ts';\n", 'await 0;\n']) {
      edit(service, 'src/main.ts', /^(import '.\/telemetry.ts';\n)?/, `$1${start}`);
      await shell(service, 'npm run build');
      const { get, output } = await startService(each, { DATABASE_URL: url }, [join(service, 'dist/main.js')]);
      assert.equal((await get('/orders')).status, 200);
      await until(() => /^pg\.query:INSERT/im.test(output.stderr), 'a span of pg');
    }
  });

  await t.test('an upgrade says which line the Dockerfile needs for a native add-on', async () => {
    // Packing a folder would build it again, under the feet of other tests.
    const shelf = scratchFolder();
    await shell(
      ROOT,
      `cp -r dist '${shelf}' && node -p "JSON.stringify({ ...require('./package.json'), scripts: {} })" > '${shelf}/package.json'`,
    );
    await shell(service, 'npm install --prefer-offline --ignore-scripts better-sqlite3@12');
    assert.match(await shell(service, `npx sluice-kit upgrade '${shelf}'`), /add "RUN npm rebuild better-sqlite3"/);
  });
});
