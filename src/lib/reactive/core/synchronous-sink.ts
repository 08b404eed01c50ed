import { SluiceError } from './errors.ts';

/** Lets a `generate` or `handle` callback send at most one value, and end the sequence. */
export interface SynchronousSink<T> {
  /** Sends this call's one value. A second is an error. */
  next(value: T): void;
  /** Ends the sequence, after the value if one was sent. */
  complete(): void;
  /** Fails the sequence, after the value if one was sent. */
  error(error: unknown): void;
}

/** Records what one call of such a callback asked for. */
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
