import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

/** After so many milliseconds a caller hangs up. */
export const PATIENCE = 1000;

/** Calls a loopback port over kept-alive connections, and opens another when all are busy. */
export function callers(port) {
  const idle = [];
  const open = () => {
    const socket = connect({ port, host: '127.0.0.1', noDelay: true });
    return socket.on('error', () => {}).on('data', (data) => socket.onData?.(data));
  };
  /** Gives the status, or `undefined` if there was none in time. The time runs from `due`, however late the call set out. */
  const call = (path, due = performance.now()) =>
    new Promise((resolve) => {
      let socket = idle.pop();
      while (socket?.destroyed) socket = idle.pop();
      socket ??= open();
      const timer = setTimeout(() => {
        socket.destroy();
        resolve({ status: undefined, millis: PATIENCE });
      }, PATIENCE);
      let text = '';
      socket.onData = (data) => {
        text += data;
        // Every answer here is one flat JSON object.
        if (!text.endsWith('}')) return;
        clearTimeout(timer);
        idle.push(socket);
        resolve({ status: Number(text.slice(9, 12)), millis: performance.now() - due });
      };
      socket.write(`GET ${path} HTTP/1.1\r\nHost: bench\r\n\r\n`);
    });
  return { call, close: () => idle.map((socket) => socket.destroy()) };
}

/** Makes `rate` calls a second, `burst` at a time, whatever becomes of the earlier ones. */
export async function arrive(call, path, { rate, seconds, burst = 1 }) {
  const begin = performance.now();
  const calls = [];
  while (calls.length < rate * seconds) {
    const due = begin + (calls.length * 1000) / rate;
    while (due > performance.now()) await sleep(Math.max(0, due - performance.now()));
    for (let count = 0; count < burst; count++) calls.push(call(path, due));
  }
  return Promise.all(calls);
}
