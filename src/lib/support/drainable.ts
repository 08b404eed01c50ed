/** A symbol, because other libraries' resources have a `drain` method with another meaning. */
export const DRAIN: unique symbol = Symbol('drain');

/** A resource that starts work by itself, which shutdown must let finish before it closes anything. */
export interface Drainable {
  /** Starts no more work, and waits for the work in progress. After `timeout` milliseconds, that work is cancelled. */
  [DRAIN](timeout: number): Promise<void>;
}
