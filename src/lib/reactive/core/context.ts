import { AsyncLocalStorage } from 'node:async_hooks';

/** A typed key for one value in a Context. Keys are compared by identity, not by name. */
export interface ContextKey<T> {
  /** The name is used only in messages. Two keys with the same name are still different keys. */
  readonly name: string;
  /** The AsyncLocalStorage that `contextCapture` reads the value from, and restores the value to. */
  readonly storage: AsyncLocalStorage<T> | undefined;
}

type AnyKey = ContextKey<unknown>;

/**
 * A linked list with one entry for each key. A Context has few entries, and a changed copy can share the list's tail.
 */
interface Entry {
  readonly key: AnyKey;
  readonly value: unknown;
  readonly earlier: Entry | undefined;
}

function find(entries: Entry | undefined, key: AnyKey): Entry | undefined {
  let entry = entries;
  while (entry !== undefined && entry.key !== key) entry = entry.earlier;
  return entry;
}

function withEntry(entries: Entry | undefined, key: AnyKey, value: unknown): Entry {
  const replaced = find(entries, key);
  let earlier = replaced ? replaced.earlier : entries;
  for (let entry = entries; replaced && entry && entry !== replaced; entry = entry.earlier)
    earlier = { key: entry.key, value: entry.value, earlier };
  return { key, value, earlier };
}

function union(first: readonly AnyKey[] | undefined, second: readonly AnyKey[]): readonly AnyKey[] {
  return first === undefined || first === second || first.length === 0 ? second : [...new Set([...first, ...second])];
}

/**
 * Two owners that are not requests. `LENT` marks the Context that is passed to a function of `contextWrite`. `REPLACED`
 * marks a result that the function did not derive from that Context.
 */
const [LENT, REPLACED] = [{}, {}];

/**
 * The property through which an operator exposes its Context to the stall watchdog. The symbol is the same in every
 * copy of this library.
 */
export const CONTEXT_OF: unique symbol = Symbol.for('sluice.context');

// An AsyncLocalStorage costs nothing until its first `run`, which happens only after capture is turned on.
const ambient = new AsyncLocalStorage<Context>();

/** An immutable set of values that a subscriber passes to all the earlier operators in its chain. */
export class Context {
  static readonly #empty = new Context(undefined, undefined, undefined);

  private constructor(
    private readonly entries: Entry | undefined,
    /** @internal The keys whose values `run` puts into their AsyncLocalStorages. `undefined` while capture is off. */
    readonly restoredKeys: readonly AnyKey[] | undefined,
    /**
     * @internal The request that this Context belongs to. A Context without an owner, such as an awaited Mono's, has
     * only the values that `contextWrite` added, and is merged into the request's Context later.
     */
    readonly owner: object | undefined,
  ) {}

  /** Returns the empty Context, which is a subscriber's default. */
  static empty(): Context {
    return Context.#empty;
  }

  /** @internal */
  static ownedBy(owner: object): Context {
    return new Context(undefined, undefined, owner);
  }

  /**
   * Creates a key. If you pass an AsyncLocalStorage, `contextCapture(key)` carries that storage's value through the
   * chain.
   */
  static key<T>(name: string, storage?: AsyncLocalStorage<T>): ContextKey<T> {
    return { name, storage };
  }

  /** Creates a Context with one entry, for example to pass to `contextWrite`. */
  static of<T>(key: ContextKey<T>, value: NoInfer<T>): Context {
    return Context.#empty.put(key, value);
  }

  /**
   * Returns the Context of the running code. The Context is empty unless a `contextCapture` comes later in the chain.
   */
  static current(): Context {
    return ambient.getStore() ?? Context.#empty;
  }

  /** Returns the key's value, or `undefined` if the Context has no value for the key. */
  get<T>(key: ContextKey<T>): T | undefined {
    return find(this.entries, key)?.value as T | undefined;
  }

  /** Returns whether the key has a value other than `undefined`. */
  has<T>(key: ContextKey<T>): boolean {
    return this.get(key) !== undefined;
  }

  /** Returns a copy in which the key has this value. */
  put<T>(key: ContextKey<T>, value: NoInfer<T>): Context {
    return new Context(withEntry(this.entries, key, value), this.restoredKeys, this.owner);
  }

  /**
   * Returns a copy without the key's value. Passing the copy to `putAll` also deletes the key from the other Context.
   */
  delete<T>(key: ContextKey<T>): Context {
    return this.put<unknown>(key, undefined);
  }

  /** Returns a Context with the entries of both Contexts. If both have the same key, the value in `other` is used. */
  putAll(other: Context): Context {
    if (other === this || other === Context.#empty) return this;
    if (this === Context.#empty) return other;
    let { entries } = other;
    for (let entry = this.entries; entry !== undefined; entry = entry.earlier)
      if (!find(other.entries, entry.key)) entries = { key: entry.key, value: entry.value, earlier: entries };
    const restoredKeys = other.restoredKeys ? union(this.restoredKeys, other.restoredKeys) : this.restoredKeys;
    const owner = this.owner ?? other.owner;
    const isSame = entries === other.entries && restoredKeys === other.restoredKeys && owner === other.owner;
    return isSame ? other : new Context(entries, restoredKeys, owner);
  }

  /** @internal */
  capturing(keys: readonly AnyKey[]): Context {
    return new Context(this.entries, union(this.restoredKeys, keys), this.owner);
  }

  /**
   * @internal Applies a function of `contextWrite` to this Context. Capture stays on. If the function returns an
   * unrelated Context, that result replaces a request's Context later, and is not merged into it.
   */
  changedBy(change: (context: Context) => Context): Context {
    const given = this.owner ? this : new Context(this.entries, this.restoredKeys, LENT);
    const changed = this.apply(change, given);
    if (!(changed instanceof Context)) return changed;
    const restoredKeys = changed.restoredKeys ? union(this.restoredKeys, changed.restoredKeys) : this.restoredKeys;
    const owner = this.owner ?? (changed.owner === LENT ? undefined : (changed.owner ?? REPLACED));
    const isSame = restoredKeys === changed.restoredKeys && owner === changed.owner;
    return isSame ? changed : new Context(changed.entries, restoredKeys, owner);
  }

  /** @internal Merges a subscriber's Context into this request's Context, without the values of other requests. */
  continuedBy(subscriberContext: Context): Context {
    const { owner, entries, restoredKeys } = subscriberContext;
    if (owner === this.owner) return subscriberContext;
    if (owner === undefined) return this.putAll(subscriberContext);
    if (owner === REPLACED) return new Context(entries, restoredKeys ?? this.restoredKeys, this.owner);
    // The subscriber belongs to another request. Keep only the values that differ from that request's current Context.
    let context: Context = this;
    for (let entry = entries; entry !== undefined; entry = entry.earlier)
      if (entry.value !== Context.current().get(entry.key)) context = context.put(entry.key, entry.value);
    return context;
  }

  /** @internal Whether `run` would change nothing: capture is off, or this is the current Context already. */
  get isInForce(): boolean {
    return this.restoredKeys === undefined || ambient.getStore() === this;
  }

  /** @internal Runs `task` with this Context as the current one, if capture is on. */
  run<T>(task: () => T): T {
    if (this.isInForce) return task();
    if (this.restoredKeys?.length === 0) return ambient.run(this, task);
    let withStorages = task;
    for (const key of this.restoredKeys as readonly AnyKey[]) {
      const [inner, { storage }] = [withStorages, key];
      if (storage) withStorages = () => storage.run(this.get(key), inner);
    }
    return ambient.run(this, withStorages);
  }

  /** @internal Like `run`, but passes an argument to `task`, so that the usual case allocates no closure. */
  apply<A, T>(task: (argument: A) => T, argument: A): T {
    return this.isInForce ? task(argument) : this.run(task.bind(undefined, argument));
  }
}
