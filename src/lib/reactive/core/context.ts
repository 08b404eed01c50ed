import { AsyncLocalStorage } from 'node:async_hooks';

/** Names one typed entry of a Context. Keys are told apart by identity, not by name. */
export interface ContextKey<T> {
  readonly name: string;
  /** Where `contextCapture` reads the value from and puts it back. */
  readonly storage: AsyncLocalStorage<T> | undefined;
}

type AnyKey = ContextKey<unknown>;

// Node tracks nothing for a storage until its first `run`, which only `contextCapture` leads to.
const ambient = new AsyncLocalStorage<Context>();

/** Immutable values that travel from a subscriber up to every operator above it. */
export class Context {
  static readonly #empty = new Context(new Map(), undefined);

  private constructor(
    private readonly entries: ReadonlyMap<AnyKey, unknown>,
    /** @internal The keys mirrored to their storages; `undefined` while capture is off. */
    readonly captured: readonly AnyKey[] | undefined,
  ) {}

  static empty(): Context {
    return Context.#empty;
  }

  /** Makes a key. Give it an AsyncLocalStorage to bridge the two with `contextCapture(key)`. */
  static key<T>(name: string, storage?: AsyncLocalStorage<T>): ContextKey<T> {
    return { name, storage };
  }

  static of<T>(key: ContextKey<T>, value: NoInfer<T>): Context {
    return Context.#empty.put(key, value);
  }

  /** The Context of the running code: empty, unless it runs above a `contextCapture`. */
  static current(): Context {
    return ambient.getStore() ?? Context.#empty;
  }

  get<T>(key: ContextKey<T>): T | undefined {
    return this.entries.get(key) as T | undefined;
  }

  has<T>(key: ContextKey<T>): boolean {
    return this.get(key) !== undefined;
  }

  put<T>(key: ContextKey<T>, value: NoInfer<T>): Context {
    return new Context(new Map(this.entries).set(key, value), this.captured);
  }

  /** The key stays deleted when the result is laid over another Context with `putAll`. */
  delete<T>(key: ContextKey<T>): Context {
    return this.put<unknown>(key, undefined);
  }

  /** Both sets of entries; where they share a key, `other` wins. */
  putAll(other: Context): Context {
    if (other === this || other === Context.#empty) return this;
    if (this === Context.#empty) return other;
    const merged = new Context(new Map([...this.entries, ...other.entries]), this.captured);
    return other.captured ? merged.capturing(other.captured) : merged;
  }

  /** @internal */
  capturing(keys: readonly AnyKey[]): Context {
    return new Context(this.entries, [...new Set([...(this.captured ?? []), ...keys])]);
  }

  /** @internal Runs `task` with this Context as the current one, if capture is on. */
  run<T>(task: () => T): T {
    if (this.captured === undefined || ambient.getStore() === this) return task();
    const withStorages = this.captured.reduce(
      (inner: () => T, key) => (key.storage ? (): T => key.storage?.run(this.get(key), inner) as T : inner),
      task,
    );
    return ambient.run(this, withStorages);
  }
}
