import { pbkdf2Sync } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Flux, GET, Mono, POST, route, ServerResponse, serve, toHttpHandler } from 'sluice';
import { detectBlocking } from 'sluice/blocking';
import { jsonLogger } from 'sluice/service';
import { metrics } from 'sluice/telemetry';

const logger = jsonLogger();
detectBlocking({ mode: 'watch', stallThreshold: 100, logger });

const done = ServerResponse.ok().build();
const stall = () => {
  for (const end = Date.now() + 500; Date.now() < end; );
  return done;
};
const nativeStall = () => {
  for (const end = Date.now() + 500; Date.now() < end; ) pbkdf2Sync('a', 'b', 200_000, 32, 'sha256');
  return done;
};
async function helper() {
  await sleep(5);
  stall();
  await sleep(5);
}

const routes = route(GET('/sync/{id}'), stall)
  .andRoute(GET('/native'), nativeStall)
  .andRoute(GET('/async'), async () => {
    await helper();
    return done;
  })
  .andRoute(GET('/mono'), () => Mono.fromPromise(() => sleep(5, 1)).map(stall))
  .andRoute(POST('/body'), (request) => request.bodyToText().map(stall))
  .andRoute(GET('/stream'), () =>
    ServerResponse.ok().body(
      Flux.interval(5)
        .take(2)
        .map((at) => at && stall().status),
    ),
  )
  .andRoute(GET('/bystander'), async () => {
    setTimeout(stall, 5);
    await sleep(50);
    return done;
  })
  .and(metrics().routes);

const { url } = await serve(toHttpHandler(routes), { port: 0, logger });
await sleep(1000);
logger.info({ url }, 'listening');
