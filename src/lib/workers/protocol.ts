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
    };

const DEEPEST_CAUSE = 8;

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
  const cause = error.cause === undefined || depth === DEEPEST_CAUSE ? undefined : pack(error.cause, depth + 1);
  return { name: error.name, message: error.message, stack: error.stack, fields, cause };
}

const STANDARD_ERRORS = [RangeError, ReferenceError, SyntaxError, TypeError, URIError];

export function unpack(thrown: Thrown): unknown {
  if ('value' in thrown) return thrown.value;
  const { name, message, stack, fields, cause } = thrown;
  const Kind = STANDARD_ERRORS.find((standard) => standard.name === name) ?? Error;
  return Object.assign(new Kind(message, cause && { cause: unpack(cause) }), fields, { name, stack });
}
