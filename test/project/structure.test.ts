import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { test } from 'node:test';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const sources = readdirSync('src', { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .map((file) => posix.join('src', file.replaceAll('\\', '/')))
  .map((path) => ({ path, text: readFileSync(path, 'utf8') }));
const specifiersIn = (text) =>
  [...text.matchAll(/(?:from |import\(|requirePeer(?:<.*>)?\()'([^']+)'/g)].map(([, specifier]) => specifier);
const entries = Object.entries(manifest.exports).filter(([, target]) => target.default);

// A folder imports only from folders in the rows above its own.
const LAYERS = [
  'reactive',
  'support schema peers prometheus',
  'logging redis',
  'http',
  'server routing client workers settings schedule',
  'cluster contract resources views gateway fetch node passwords blocking',
  'service filters session topics testing',
  'oidc telemetry',
  'linked',
].map((row) => row.split(' '));
const layerOf = (folder) => LAYERS.findIndex((row) => row.includes(folder));
const folderOf = (path) => /^src\/lib\/([\w-]+)\//.exec(path)?.[1];

test('imports point one way, and reach a folder through its index', () => {
  const publicFiles = entries.map(([, target]) => target.default.replace('./dist', 'src').replace('.mjs', '.ts'));
  // These two read files with the library's one text decoder, which is not public.
  const decodesText = ['src/kit/env-file.ts', 'src/app/audit/export.ts'];
  const isAllowed = (from, to) => {
    const [own, other] = [folderOf(from), folderOf(to)];
    if (!from.startsWith('src/lib/'))
      return to.startsWith('src/lib/')
        ? publicFiles.includes(to) || (decodesText.includes(from) && to === 'src/lib/http/index.ts')
        : from.includes('examples/') === to.includes('examples/');
    if (own === other) return true;
    // `src/lib/index.ts` is in no folder.
    return to === `src/lib/${other}/index.ts` && (own === undefined || layerOf(other) < layerOf(own));
  };
  const imports = sources.flatMap(({ path, text }) =>
    specifiersIn(text)
      .filter((each) => each.startsWith('.'))
      .map((each) => [path, posix.join(posix.dirname(path), each)]),
  );
  assert.ok(imports.length > 500);
  assert.deepEqual([...new Set(sources.flatMap(({ path }) => folderOf(path) ?? []))].sort(), LAYERS.flat().sort());
  assert.deepEqual(
    imports.filter(([from, to]) => !isAllowed(from, to)),
    [],
  );
});

test('every dependency is used', () => {
  const all = sources.map(({ text }) => text).join('\n');
  assert.deepEqual(
    Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies }).filter(
      (name) => !new RegExp(`'${name}['/]`).test(all),
    ),
    [],
  );
});

// A name that has been released stays. Add to this list only what users need.
const PUBLIC_NAMES = {
  '.': 'Context DELETE Flux GET HEAD HttpError HttpHeaders Mono OPTIONS PATCH POST PUT ServerResponse ServerSentEvent SluiceError accept all contentType cookie header method mount nest path queryParam route routeBy serve toHttpHandler',
  './reactive': 'Context Flux Hooks Mono Retry Schedulers Sinks SluiceError',
  './service':
    'choiceSetting exitOnFailure healthRoutes integerSetting isProbe jsonLogger lifecycle onAllCores readSettings runService secretSetting serviceSettings',
  './workers': 'availableCores workerPool',
  './testing': 'StepVerifier TestPublisher WebTestClient',
  './schedule': 'cron every',
  './blocking': 'BlockingOperationError allowBlocking detectBlocking markAsBlocking',
  './client': 'WebClient WebClientResponseError circuitBreaker',
  './contract':
    'DELETE FetchResponseError GET HEAD OPTIONS PATCH POST PUT accept authentication bytesOf clientFor contentType endpoint eventsOf fetchClientFor formOf openApi openApiPage openApiRoute socketOf streamOf withLookUp',
  './fetch': 'fromFetchHandler toFetchHandler',
  './node': 'fromNodeHandler toNodeListener',
  './gateway': 'proxy',
  './filters':
    'bearerToken compression cors forwardedHeaders locale rateLimit redisRateLimitStore requestId requestLocale requestLog securityHeaders shedLoad withRequestId',
  './passwords': 'UnusableHashError passwords',
  './topics': 'redisTopics topics',
  './session': 'memoryStore redisStore sessionOf sessions',
  './resources': 'packageDirectory resources sendFile',
  './views': 'errorPages mustacheViews render',
  './oidc': 'actAs bearerJwt oidcSignIn principal',
  './telemetry': 'metrics traceCalls traceContext traceRequests',
};

test('the public names are exactly these', async () => {
  const namesOf = async ([entry]) => [entry, Object.keys(await import(entry.replace('.', manifest.name))).join(' ')];
  assert.deepEqual(Object.fromEntries(await Promise.all(entries.map(namesOf))), PUBLIC_NAMES);
});

const PUBLIC_TYPES = {
  '.': 'Codec ContextKey CookieOptions DecodeOptions Decoded ErrorHandler EventFields Fields Filter Guard HandlerFunction HandlerResult HeadersInput HttpErrorOptions HttpHandler HttpHandlerOptions Issue Limits Logger MediaType Outcome Part Predicate Problem Publisher RequestBuilder RequestPredicate ResponseBuilder RouteDescription RouteTarget RouterBuilder RouterFunction Schema ServeOptions Server ServerHttpRequest ServerHttpResponse ServerRequest Single StreamSource Streamed TlsOptions WebSocketHandler WebSocketLimits WebSocketMessage WebSocketSession',
  './reactive':
    'ContextKey Disposable EmitResult ErrorFilter FirstSignal FluxSink GroupedFlux ManySink MonoSink OneSink Processor Publisher Scheduler SignalType Single Source Subscriber Subscription SynchronousSink ValueOf',
  './service':
    'AllCoresOptions Closeable JsonLoggerOptions Lifecycle LogLevel ReadinessCheck Service SharedPort ShutdownOptions StartedService',
  './workers': 'PoolStats Threaded WorkerPool WorkerPoolOptions',
  './testing':
    'ErrorExpectation ResponseExpectation TestRequest TestResponse TestSocket Verifiable VerifierOptions WebTestClientOptions',
  './schedule': 'CronOptions EveryOptions Job JobOptions',
  './blocking': 'BlockingDetector BlockingIntegration BlockingRule DetectorOptions',
  './client':
    'CircuitBreaker CircuitBreakerOptions ClientFilter ClientRequest ClientResponse Entity FormInput Retrieval WebClientOptions WebClientRequest',
  './contract':
    'Authentication BytesOf Client ClientOptions Contract Credential Endpoint EventsOf FetchClient FetchClientOptions FormOf HandlerOf OpenApiDocument OpenApiInfo OpenApiOptions SecurityScheme SocketOf StreamOf TypedSocket',
  './fetch': 'FetchHandler FetchHandlerOptions FromFetchOptions',
  './node': 'NodeHandler NodeListenerOptions',
  './gateway': 'ProxyOptions',
  './filters':
    'CompressionOptions CorsOptions ForwardedOptions RateCount RateLimitOptions RateLimitStore RedisRateLimitOptions RequestLogOptions ShedLoadOptions',
  './passwords': 'Ceilings Passwords PasswordsOptions Verdict Wrapping',
  './topics': 'RedisTopicsOptions TopicStats TopicStore Topics TopicsOptions',
  './session': 'MemoryStoreOptions RedisStore RedisStoreOptions Session SessionOptions SessionStore',
  './resources': 'ResourceOptions SendFileOptions',
  './views': 'MustacheOptions Views',
  './oidc': 'BearerJwtOptions OidcSignIn OidcSignInOptions Principal',
  './telemetry': 'Metrics MetricsOptions',
};

const declaredIn = ({ types }) =>
  [...readFileSync(types, 'utf8').matchAll(/export (?:type )?\{([^}]+)\}/g)].flatMap(([, names]) =>
    names.match(/\w+(?=\s*(,|$))/g),
  );

test('the public types are exactly these', () => {
  const typesOf = ([entry, target]) => {
    const types = declaredIn(target).filter((name) => !PUBLIC_NAMES[entry].split(' ').includes(name));
    return [entry, types.sort().join(' ')];
  };
  assert.deepEqual(Object.fromEntries(entries.map(typesOf)), PUBLIC_TYPES);
});

test('each public name, of a type too, has a doc comment', () => {
  const listed = entries.flatMap(([, target]) => declaredIn(target));
  const isDocumented = (name) => sources.some(({ text }) => new RegExp(`\\*/\\nexport (\\w+ )+${name}\\b`).test(text));
  assert.ok(listed.length > 150);
  assert.deepEqual(
    [...new Set(listed)].filter((name) => !isDocumented(name)),
    [],
  );
});

test('the error codes in the source and in the docs are the same', () => {
  const codesIn = (text) =>
    [...new Set(text.match(/SLUICE_[A-Z_]+/g))].filter((code) => code !== 'SLUICE_SHARED_PORT').sort();
  assert.deepEqual(codesIn(readFileSync('docs/errors.md', 'utf8')), codesIn(sources.map(({ text }) => text).join()));
});

test('no file of routing or server imports itself by way of others, except for types', () => {
  const importsOf = new Map(
    sources.map(({ path, text }) => [
      path,
      specifiersIn(text.replace(/^(import|export) type [^;]*;/gm, ''))
        .filter((each) => each.startsWith('.'))
        .map((each) => posix.join(posix.dirname(path), each)),
    ]),
  );
  const isCircular = (start) => {
    const reached = new Set(importsOf.get(start));
    for (const file of reached) for (const next of importsOf.get(file)) reached.add(next);
    return reached.has(start);
  };
  const files = [...importsOf.keys()].filter((path) => ['routing', 'server'].includes(folderOf(path)));
  assert.ok(files.length > 40);
  assert.deepEqual(files.filter(isCircular), []);
  // Mono and Flux make one another, which shows that a circle is found.
  assert.ok(isCircular('src/lib/reactive/mono.ts'));
});
