import * as v from 'valibot';
import { proxy } from '../../lib/gateway/public.ts';
import {
  all,
  cookie,
  type ErrorHandler,
  HttpError,
  path,
  ServerResponse,
  serve,
  toHttpHandler,
} from '../../lib/index.ts';
import { healthRoutes, integerSetting, runService, serviceSettings } from '../../lib/service/index.ts';

const Url = v.pipe(v.string(), v.url('must be a URL such as http://127.0.0.1:8081'));

const Settings = v.object({
  ...serviceSettings,
  STABLE_URL: v.optional(Url, 'http://127.0.0.1:8081'),
  BETA_URL: v.optional(Url, 'http://127.0.0.1:8082'),
  UPSTREAM_TIMEOUT_MS: v.optional(integerSetting(1, 3_600_000), '30000'),
});

const jsonErrors: ErrorHandler = (error) => {
  const { status, code, message } = HttpError.from(error);
  return ServerResponse.status(status).bodyValue({ error: { code, message } });
};

runService(Settings, async ({ settings, isRunning, serveOptions }) => {
  const responseTimeout = settings.UPSTREAM_TIMEOUT_MS;

  const routes = healthRoutes(isRunning)
    .andRoute(path('/beta/**'), proxy(settings.BETA_URL, { responseTimeout, stripPrefix: '/beta' }))
    .andRoute(cookie('channel', 'beta'), proxy(settings.BETA_URL, { responseTimeout }))
    .andRoute(all(), proxy(settings.STABLE_URL, { responseTimeout }));

  const handler = toHttpHandler(routes, { errorHandlers: [jsonErrors] });
  return { server: await serve(handler, serveOptions) };
});
