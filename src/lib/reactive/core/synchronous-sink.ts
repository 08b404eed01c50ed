import { SluiceError } from './errors.ts';

/** Lets a `generate` or `handle` callback send at most one value, and end the sequence. */
export interface SynchronousSink<T> {
  /** Emits a value. Emitting a second value in the same call of the callback is an error. */
  next(value: T): void;
  /** Completes the sequence. If this call of the callback emitted a value, the value is delivered first. */
  complete(): void;
  /** Fails the sequence. If this call of the callback emitted a value, the value is delivered first. */
  error(error: unknown): void;
}

/** Records the signals from one call of a `generate` or `handle` callback. */
export class RecordingSink<T> implements SynchronousSink<T> {
  hasValue = false;
  value: T | undefined = undefined;
  completed = false;
  failure: { readonly error: unknown } | undefined = undefined;

  next(value: T): void {
    if (this.hasValue) throw new SluiceError('SLUICE_SINK_MISUSE', 'next() may be called only once for each callback');
    if (this.completed || this.failure) return;
    this.hasValue = true;
    this.value = value;
  }

  complete(): void {
    this.completed = true;
  }

  error(error: unknown): void {
    this.failure = { error };
  }
}
