import { SluiceError } from '../../reactive/index.ts';
import { plainValidatorOf } from '../../schema/index.ts';
import type { SocketOf } from '../contract.ts';
import { messageReader } from '../messages.ts';
import { chunksOf } from './fetch-bodies.ts';
import { jsonOf } from './fields.ts';
import { outputOf } from './reading.ts';

/** An open WebSocket. Iterate over it to get its checked messages. Leaving the loop closes the socket. */
export interface TypedSocket<In, Out> extends AsyncIterable<Out> {
  /** Sends a message. It throws if the socket is closed. */
  send(message: In): void;
  /** Closes the socket. The loop over its messages then ends. */
  close(code?: number, reason?: string): void;
}

/** A browser cannot pause a WebSocket, so the socket is closed if this many messages are waiting to be read. */
const MOST_UNREAD = 10_000;

/** Resolves when the socket is open. */
export function openSocket(
  name: string,
  url: string,
  { out }: SocketOf,
  signal: AbortSignal | undefined,
): Promise<TypedSocket<unknown, unknown>> {
  signal?.throwIfAborted();
  const socket = Object.assign(new WebSocket(url), { binaryType: 'arraybuffer' });
  const read = messageReader(out, plainValidatorOf(out), JSON.parse);
  const closed = (why: string): Error => new SluiceError('SLUICE_SOCKET_CLOSED', `The WebSocket of ${name} ${why}`);
  let inbox!: ReadableStreamDefaultController<unknown>;
  const messages = new ReadableStream(
    {
      start(controller) {
        inbox = controller;
      },
    },
    { highWaterMark: MOST_UNREAD },
  );
  // The messages that have arrived are read before the failure is thrown.
  let ending: { readonly error?: unknown } | undefined;

  async function* checked(): AsyncGenerator<unknown> {
    try {
      for await (const message of chunksOf(messages)) {
        signal?.throwIfAborted();
        yield outputOf(name, await read(message));
      }
      if (ending?.error) throw ending.error;
    } finally {
      ending ??= {};
      socket.close();
    }
  }

  return new Promise((resolve, reject) => {
    const end = (error?: unknown, code?: number, reason?: string): void => {
      signal?.removeEventListener('abort', onAbort);
      if (ending) return;
      socket.close(code, reason);
      ending = { error };
      inbox.close();
      reject(error ?? closed('was closed before it opened'));
    };
    const onAbort = (): void => end(signal?.reason);
    signal?.addEventListener('abort', onAbort);
    socket.onclose = ({ code, reason }) =>
      end(
        code === 1000 || code === 1005
          ? undefined
          : Object.assign(closed(`closed with ${code} ${reason}`.trim()), { closeCode: code }),
      );
    socket.onmessage = ({ data }) => {
      if (ending) return;
      if ((inbox.desiredSize ?? 0) <= 0) return end(closed(`has ${MOST_UNREAD} unread messages`));
      inbox.enqueue(typeof data === 'string' ? data : new Uint8Array(data));
    };
    // A runtime does not say why, and some send no `close` event after this one.
    socket.onerror = () => end(closed('could not be opened'));
    socket.onopen = () => {
      socket.onerror = null;
      resolve({
        send(message) {
          // A closed WebSocket would drop the message in silence.
          if (socket.readyState !== socket.OPEN) throw closed('is closed');
          socket.send(typeof message === 'string' || message instanceof Uint8Array ? message : jsonOf(message));
        },
        close: (code, reason) => end(undefined, code, reason),
        [Symbol.asyncIterator]: checked,
      });
    };
  });
}
