/** A call of a module's exported function, which is sent to a thread. */
export interface Task {
  readonly module: string;
  readonly name: string;
  readonly args: readonly unknown[];
}

export type Reply = { readonly value: unknown } | { readonly thrown: Thrown };

/** A thrown value in a form that can be cloned. Cloning an Error directly would lose its `code` and a custom name. */
export type Thrown =
  | { readonly value: unknown }
  | {
      readonly name: string;
      readonly message: string;
      readonly stack: string | undefined;
      readonly fields: object;
      readonly cause: Thrown | undefined;
      /** The `errors` of an AggregateError. */
      readonly errors: readonly Thrown[] | undefined;
    };

const DEEPEST_CAUSE = 8;
/** The depth limit for AggregateErrors is lower, because each level can multiply the number of errors. */
const DEEPEST_AGGREGATE = 2;

/** Bounds the walk over a value, which may be circular or very deep. */
const MOST_WALKED = 1_000_000;
const DEEPEST_WALK = 32;

/** Whether a value is only primitives, dates, bytes, arrays and plain objects. This is much cheaper than a trial copy. */
function isPlainData(root: unknown): boolean {
  const { isProxy } = process.getBuiltinModule('node:util').types;
  let left = MOST_WALKED;
  const isPlain = (value: unknown, depth: number): boolean => {
    if (typeof value !== 'object' || value === null) return typeof value !== 'function' && typeof value !== 'symbol';
    if (left-- === 0 || depth > DEEPEST_WALK || isProxy(value)) return false;
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype === Date.prototype || ArrayBuffer.isView(value)) return true;
    if (prototype !== Object.prototype && prototype !== Array.prototype) return false;
    return Object.values(value).every((member) => isPlain(member, depth + 1));
  };
  return isPlain(root, 0);
}

export function isCloneable(value: unknown): boolean {
  try {
    if (!isPlainData(value)) structuredClone(value);
    return true;
  } catch {
    return false;
  }
}

export function pack(error: unknown, depth = 0): Thrown {
  if (!(error instanceof Error)) return { value: isCloneable(error) ? error : String(error) };
  const fields = Object.fromEntries(
    Object.entries(error).filter(([key, value]) => key !== 'cause' && isCloneable(value)),
  );
  // The `code` of a DOMException is on its prototype, so `Object.entries` misses it.
  if (error instanceof DOMException) fields.code = error.code;
  const cause = depth < DEEPEST_CAUSE && error.cause !== undefined ? pack(error.cause, depth + 1) : undefined;
  const aggregated: unknown = depth < DEEPEST_AGGREGATE && error instanceof AggregateError && error.errors;
  const errors = Array.isArray(aggregated) ? aggregated.map((each) => pack(each, depth + 1)) : undefined;
  return { name: error.name, message: error.message, stack: error.stack, fields, cause, errors };
}
