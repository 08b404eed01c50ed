import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import * as rx from 'rxjs';
import { Flux, Mono } from '../../dist/lib/reactive/public.mjs';
import { alternate, rounds } from '../support/measure.js';
import { file } from '../support/program.js';
import { number, table, target, times } from '../support/report.js';

const COUNT = 1_000_000;
const add = (total, value) => total + value;
const double = (value) => value * 2;
const isKept = (value) => value % 3 === 0;

const CHAINS = {
  'range, map, filter, reduce': {
    Sluice: () => Flux.range(0, COUNT).map(double).filter(isKept).reduce(add, 0),
    RxJS: () => rx.range(0, COUNT).pipe(rx.map(double), rx.filter(isKept), rx.reduce(add, 0)),
  },
  'flatMap to single values': {
    Sluice: () =>
      Flux.range(0, COUNT)
        .flatMap((value) => Mono.just(value))
        .reduce(add, 0),
    RxJS: () =>
      rx.range(0, COUNT).pipe(
        rx.mergeMap((value) => rx.of(value)),
        rx.reduce(add, 0),
      ),
  },
  'concatMap to ranges of 10': {
    Sluice: () =>
      Flux.range(0, COUNT / 10)
        .concatMap((value) => Flux.range(value, 10))
        .reduce(add, 0),
    RxJS: () =>
      rx.range(0, COUNT / 10).pipe(
        rx.concatMap((value) => rx.range(value, 10)),
        rx.reduce(add, 0),
      ),
  },
};

function time(make) {
  let result;
  const begin = performance.now();
  make().subscribe((total) => {
    result = total;
  });
  return { ms: performance.now() - begin, result };
}

export async function run() {
  // All chains are warmed first, so that none is measured with call sites that have seen only itself.
  for (const chain of Object.values(CHAINS)) assert.equal(time(chain.Sluice).result, time(chain.RxJS).result);
  const results = [];
  for (const [name, chain] of Object.entries(CHAINS))
    results.push([name, await alternate(['Sluice', 'RxJS'], rounds(15), (library) => time(chain[library]))]);
  table(
    'A million elements',
    ['Chain', 'Sluice ms', 'RxJS ms', 'Sluice does'],
    results.map(([name, { Sluice, RxJS }]) => [
      name,
      number(Sluice.ms, 1),
      number(RxJS.ms, 1),
      times(RxJS.ms / Sluice.ms),
    ]),
  );
  for (const [name, { Sluice, RxJS }] of results) target(`${name} against RxJS`, RxJS.ms / Sluice.ms, 'at least', 2);

  const peaks = [COUNT, COUNT * 10].map((count) =>
    JSON.parse(execFileSync(process.execPath, ['--expose-gc', file('programs/slow-consumer.js'), String(count)])),
  );
  table(
    'A fast source and a slow consumer',
    ['Elements', 'Live heap at most, MB', 'Peak resident MB'],
    peaks.map(({ count, heap, resident }) => [number(count), number(heap, 1), number(resident, 1)]),
  );
  target('Live heap at ten times the elements', peaks[1].heap / peaks[0].heap, 'at most', 1.1);
}
