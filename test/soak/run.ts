import { checkGrowth } from './growth.ts';
import { soak } from './soak.ts';

const total = Number(process.argv[2] ?? 1_000_000);
if (!(Number.isInteger(total / 1000) && total > 0 && total <= 10_000_000))
  throw new Error('Give the number of requests in whole thousands, up to ten million');

await checkGrowth(Math.min(60, total / 2000), console.log);
await soak(total, console.log);
