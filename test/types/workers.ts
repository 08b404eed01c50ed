import type { Mono, Single } from 'sluice';
import { workerPool } from 'sluice/workers';
import { typeOf } from './expect.ts';

const { run } = workerPool<{
  add(a: number, b: number): number;
  find(id: string): Promise<Date | null>;
  version: string;
}>('file:///x.mjs');

typeOf(run.add(1, 2)).is<Single<number>>();
typeOf(run.find('a')).is<Mono<Date>>();
// @ts-expect-error: the arguments are the function's own
run.add('1', 2);
// @ts-expect-error: only functions can be run
run.version;
