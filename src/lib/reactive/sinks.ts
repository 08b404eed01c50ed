import { checkCount, overflow } from './core/errors.ts';
import { LARGE_PREFETCH } from './core/inlet.ts';
import { Queue } from './core/queue.ts';
import { Flux } from './flux.ts';
import { Broadcast, Unicast } from './hot/broadcast.ts';
import type { EmitResult, Hub } from './hot/hub.ts';
import { Replay } from './hot/replay.ts';
import { Mono } from './mono.ts';

/** Lets any code emit values to the subscribers of a Flux. */
export interface ManySink<T> {
  /** Tries to emit a value, and returns whether that succeeded or why it failed. */
  tryEmitNext(value: T): EmitResult;
  /** Emits a value. If a slow subscriber has let the buffer fill, the whole sink fails with an overflow error. */
  emitNext(value: T): void;
  /** Emits as soon as the buffer has room. Up to 1,024 calls can wait, in order. More calls resolve to `'overflow'`. */
  emitWhenReady(value: T): Promise<EmitResult>;
  /** Completes the Flux, after delivering the values that are buffered or waiting in `emitWhenReady`. */
  tryEmitComplete(): EmitResult;
  /** Fails each subscriber, after the values that are buffered for it. */
  tryEmitError(error: unknown): EmitResult;
  /** Returns the Flux to give to subscribers. They cannot emit through it. */
  asFlux(): Flux<T>;
}

/** Lets any code complete or fail a Mono, once. Later subscribers get the same result. */
export interface OneSink<T> {
  /** Completes the Mono with this value. If the sink is already settled, the result is `'terminated'`. */
  tryEmitValue(value: T): EmitResult;
  /** Completes the Mono without a value, for example to signal that something has happened. */
  tryEmitEmpty(): EmitResult;
  /** Fails the Mono. Each subscriber gets the error. */
  tryEmitError(error: unknown): EmitResult;
  /** Returns the Mono to give to subscribers. They cannot settle it. */
  asMono(): Mono<T>;
}

const MOST_WAITING_EMITS = 1024;

function manySink<T>(hub: Hub<T>): ManySink<T> {
  const waiting = new Queue<{ readonly value: T; readonly resolve: (result: EmitResult) => void }>();
  let completing = false;
  let admitting = false;

  hub.onRoom = () => {
    if (admitting) return;
    admitting = true;
    while (waiting.size > 0) {
      const result = hub.offer(waiting.peek().value);
      if (result === 'overflow') break;
      waiting.shift().resolve(result);
    }
    admitting = false;
    if (completing && waiting.size === 0) hub.end('complete');
  };
  const offer = (value: T): EmitResult =>
    completing ? 'terminated' : waiting.size > 0 ? 'overflow' : hub.offer(value);
  const awaitsFirstSubscriber = (): boolean =>
    hub instanceof Broadcast && !(hub instanceof Unicast) && hub.awaitsFirstSubscriber;
  const tryEmitNext = (value: T): EmitResult => {
    const result = offer(value);
    return result === 'overflow' && awaitsFirstSubscriber() ? 'no-subscriber' : result;
  };

  return {
    tryEmitNext,
    emitNext(value: T): void {
      if (tryEmitNext(value) !== 'overflow') return;
      hub.end({ error: overflow("A sink's buffer is full; await emitWhenReady, or raise the buffer's size") });
    },
    emitWhenReady(value: T): Promise<EmitResult> {
      const result = offer(value);
      if (result !== 'overflow' || waiting.size >= MOST_WAITING_EMITS) return Promise.resolve(result);
      return new Promise((resolve) => waiting.push({ value, resolve }));
    },
    tryEmitComplete(): EmitResult {
      if (completing) return 'terminated';
      completing = true;
      return waiting.size === 0 ? hub.end('complete') : 'ok';
    },
    tryEmitError: (error) => (completing ? 'terminated' : hub.end({ error })),
    asFlux: () => new Flux(hub),
  };
}

/**
 * Creates sinks, which let code outside a chain emit values. A sink accepts values independently of any one subscriber.
 */
export const Sinks = {
  /**
   * Creates a sink for one result: a value, an empty completion or an error. Every subscriber gets that result, even if
   * it subscribes later.
   */
  one<T>(): OneSink<T> {
    const hub = new Replay<T>(1);
    let settled = false;
    const settle = (emit: () => EmitResult): EmitResult => {
      if (settled) return 'terminated';
      settled = true;
      return emit();
    };
    return {
      tryEmitValue: (value) =>
        settle(() => {
          hub.add(value);
          return hub.end('complete');
        }),
      tryEmitEmpty: () => settle(() => hub.end('complete')),
      tryEmitError: (error) => settle(() => hub.end({ error })),
      asMono: () => new Mono(hub),
    };
  },

  /** A sink for one subscriber. Values are buffered until the subscriber requests them, up to 256 values by default. */
  unicast<T>(bufferSize: number = LARGE_PREFETCH): ManySink<T> {
    return manySink(new Unicast(checkCount('bufferSize', bufferSize)));
  },

  /**
   * A sink for any number of subscribers, at the pace of the slowest. Values are buffered until the first subscriber
   * arrives. After that, values are dropped while there are no subscribers, and the sink stays open.
   */
  multicast<T>(bufferSize: number = LARGE_PREFETCH): ManySink<T> {
    return manySink(new Broadcast(checkCount('bufferSize', bufferSize)));
  },

  /** Creates a sink that first sends the last `history` values to each new subscriber. */
  replay<T>(history: number = LARGE_PREFETCH): ManySink<T> {
    return manySink(new Replay(checkCount('history', history, 0)));
  },
};
