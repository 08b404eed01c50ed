import { isMainThread, parentPort, Worker } from 'node:worker_threads';

if (isMainThread) {
  const worker = new Worker(new URL(import.meta.url));
  worker.on('message', async (url) => {
    const { status } = await fetch(url);
    worker.on('error', (error) => console.log(status, error.message)).postMessage('fail');
  });
} else {
  const { Mono, serve } = await import('sluice');
  parentPort.postMessage((await serve(() => Mono.empty(), { port: 0, engine: 'uws' })).url);
  parentPort.on('message', () => {
    throw new Error('in the worker');
  });
}
