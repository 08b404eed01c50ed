import { url } from 'node:inspector';
import { setTimeout as sleep } from 'node:timers/promises';
import { detectBlocking } from 'sluice/blocking';
import { jsonLogger } from 'sluice/service';

const STALLS = {
  loop() {
    for (const end = Date.now() + 1000; Date.now() < end; );
  },
  regex() {
    for (let length = 20, end = Date.now() + 1000; Date.now() < end; length++) /^(a+)+$/.test(`${'a'.repeat(length)}!`);
  },
  forever() {
    for (;;);
  },
};

const logger = jsonLogger();
detectBlocking({
  stallThreshold: 100,
  logger: { ...logger, warn: (fields, msg) => logger.warn({ ...fields, inspectorUrl: url() }, msg) },
});
await sleep(1000);
STALLS[process.argv[2]]();
await sleep(500);
