import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { detectBlocking } from 'sluice/blocking';
import { jsonLogger } from 'sluice/service';

function afterLoading() {
  for (const end = Date.now() + 600; Date.now() < end; );
}

detectBlocking({ logger: jsonLogger() });
await sleep(500);
createRequire(import.meta.url)('./slow-module.cjs');
await sleep(300);
afterLoading();
await sleep(300);
