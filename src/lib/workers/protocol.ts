/** What a thread is asked to do. */
export interface Task {
  readonly module: string;
  readonly name: string;
  readonly args: readonly unknown[];
}

export type Reply = { readonly value: unknown } | { readonly thrown: Thrown };

/** An error taken apart, since cloning one keeps neither its `code` nor its own name. */
export type Thrown =
  | { readonly value: unknown }
  | {
      readonly name: string;
      readonly message: string;
      readonly stack: string | undefined;
      readonly fields: object;
      readonly cause: Thrown | undefined;
      /** Those of an AggregateError. */
      readonly errors: readonly Thrown[] | undefined;
    };

const DEEPEST_CAUSE = 8;
/** Lower, since each level can multiply them. */
const DEEPEST_GATHERED = 2;

export function isCloneable(value: unknown): boolean {
  if (typeof value === 'string' || ArrayBuffer.isView(value)) return true;
  try {
    structuredClone(value);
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
  // A DOMException inherits its code.
  if (error instanceof DOMException) fields.code = error.code;
  const cause = depth < DEEPEST_CAUSE && error.cause !== undefined ? pack(error.cause, depth + 1) : undefined;
  const gathered: unknown = depth < DEEPEST_GATHERED && error instanceof AggregateError && error.errors;
  const errors = Array.isArray(gathered) ? gathered.map((each) => pack(each, depth + 1)) : undefined;
  return { name: error.name, message: error.message, stack: error.stack, fields, cause, errors };
}
