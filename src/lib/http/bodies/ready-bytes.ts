import { Flux, type Publisher, type Subscriber } from '../../reactive/index.ts';

/**
 * A streamed body that is already in memory. It cannot fail or wait, so routing sends `bytes` without subscribing. A
 * subscriber gets a copy, which it may change.
 */
export class ReadyBytes implements Publisher<Uint8Array> {
  constructor(readonly bytes: Uint8Array) {}

  subscribe(subscriber: Subscriber<Uint8Array>): void {
    Flux.from(this.bytes.length > 0 ? [Buffer.from(this.bytes)] : []).publisher.subscribe(subscriber);
  }
}
