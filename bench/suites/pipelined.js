import { compare, LOADS } from '../support/throughput.js';

export async function run() {
  for (const [title, load] of Object.entries(LOADS))
    await compare(`${title}, 16 pipelined`, { ...load, pipeline: 16 }, { 'bare uWS': 0.7 });
}
