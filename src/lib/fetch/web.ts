import { type HttpHeaders, toLatin1 } from '../http/index.ts';
import type { Flux, Subscription } from '../reactive/index.ts';

/** Returns pairs, so that repeated headers such as `Set-Cookie` stay separate. */
export function toWebHeaders(headers: HttpHeaders): [string, string][] {
  const { fields } = headers;
  const pairs: [string, string][] = [];
  for (let at = 0; at < fields.length; at += 2)
    pairs.push([fields[at] as string, toLatin1((fields[at + 1] as string).toWellFormed())]);
  return pairs;
}

/** Subscribes at the first read, and requests one chunk for each read. */
export function toWebStream(chunks: Flux<Uint8Array>, onCancel?: () => void): ReadableStream<Uint8Array> {
  let upstream: Subscription | undefined;
  const pull = (controller: ReadableStreamDefaultController<Uint8Array>): void => {
    if (upstream === undefined) {
      chunks.subscribe({
        onSubscribe(subscription) {
          upstream = subscription;
        },
        onNext: (chunk) => controller.enqueue(chunk),
        onError: (error) => controller.error(error),
        onComplete: () => controller.close(),
      });
    }
    upstream?.request(1);
  };
  const cancel = (): void => {
    upstream?.cancel();
    onCancel?.();
  };
  return new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
}
