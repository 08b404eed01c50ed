// Zod's standard `validate` first tries each check synchronously, and drops the promise of an asynchronous check. If
// that promise rejects, Node ends the process. So this file validates such schemas through Zod's own API.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Schema } from './issues.ts';

type Result<T> = StandardSchemaV1.Result<T>;

interface Payload<T> {
  readonly value: T;
  readonly issues: readonly unknown[];
}

interface Parsed<T> {
  readonly data: T;
  readonly error?: { readonly issues: StandardSchemaV1.Issue[] };
}

interface ZodDefinition {
  readonly type?: string;
  readonly check?: string;
  readonly shape?: object;
  readonly fn?: unknown;
  readonly transform?: unknown;
}

interface Zod<T = unknown> {
  readonly _zod: {
    readonly def: ZodDefinition;
    /** Returns a promise only if a check returns a promise. The issues in the result have no messages yet. */
    run(
      payload: Payload<unknown>,
      context: { async: boolean; direction?: 'backward' },
    ): Payload<T> | Promise<Payload<T>>;
  };
  safeParse(value: unknown): Parsed<T>;
  safeParseAsync(value: unknown): Promise<Parsed<T>>;
}

/** Whether a Zod schema calls user functions, and whether any of them is known to return a promise. */
type Callbacks = 'none' | 'some' | 'asynchronous';

const known = new WeakMap<Schema, Callbacks>();

/** The definitions of a Zod schema and of all its parts and checks. */
function definitionsIn(part: unknown, found: Set<ZodDefinition>): Set<ZodDefinition> {
  if (Array.isArray(part)) for (const each of part) definitionsIn(each, found);
  const def = (part as Partial<Zod> | undefined)?._zod?.def;
  if (def === undefined || found.has(def)) return found;
  // Reading a getter would call the function that makes a default value.
  const members = Object.values(Object.getOwnPropertyDescriptors(def)).map(({ value }) => value as unknown);
  return definitionsIn([...members, ...Object.values(def.shape ?? {})], found.add(def));
}

function findCallbacks(schema: Schema): Callbacks {
  const callers = [...definitionsIn(schema, new Set())].filter(
    (def) => def.check === 'custom' || /^(custom|transform|lazy)$/.test(def.type ?? '') || 'transform' in def,
  );
  if (callers.some(({ fn, transform }) => Object(fn ?? transform).constructor.name === 'AsyncFunction'))
    return 'asynchronous';
  return callers.length > 0 ? 'some' : 'none';
}

function callbacksOf(schema: Schema): Callbacks {
  // Zod 3 drops promises in the same way. Its parts are not inspected, so it always counts as asynchronous.
  if (!('_zod' in schema)) return 'safeParseAsync' in schema && '_def' in schema ? 'asynchronous' : 'none';
  const callbacks = known.get(schema) ?? findCallbacks(schema);
  known.set(schema, callbacks);
  return callbacks;
}

/** Whether checking a value is known to give a promise. */
export const isAsynchronous = (schema: Schema): boolean =>
  callbacksOf(schema) === 'asynchronous' || Reflect.get(schema, 'async') === true;

/** Whether checking a value can give a promise. */
export function mayBeAsynchronous(schema: Schema): boolean {
  const { vendor } = schema['~standard'];
  if (vendor === 'valibot') return Reflect.get(schema, 'async') === true;
  return '_zod' in schema ? callbacksOf(schema) !== 'none' : vendor !== 'arktype';
}

const asResult = <T>({ data, error }: Parsed<T>): Result<T> => (error ? { issues: error.issues } : { value: data });

export function validateSafely<T>(schema: Schema<T>, value: unknown): Result<T> | Promise<Result<T>> {
  const [zod, callbacks] = [schema as unknown as Zod<T>, callbacksOf(schema)];
  if (callbacks === 'asynchronous') return zod.safeParseAsync(value).then(asResult);
  // The standard `validate` would turn an error that Zod throws into a rejected promise.
  if (callbacks === 'none' && '_zod' in schema) return asResult(zod.safeParse(value));
  if (callbacks === 'some') {
    const tried = zod._zod.run({ value, issues: [] }, { async: true });
    if (tried instanceof Promise) {
      known.set(schema, 'asynchronous');
      return tried.then((done) => (done.issues.length > 0 ? validateSafely(schema, value) : { value: done.value }));
    }
    if (tried.issues.length === 0) return { value: tried.value };
  }
  return schema['~standard'].validate(value);
}

/** The library's result, or `undefined` if the library cannot give one without waiting. */
export function validateAtOnce(schema: Schema, value: unknown): Result<unknown> | undefined {
  if (isAsynchronous(schema)) return undefined;
  const result = validateSafely(schema, value);
  if (!(result instanceof Promise)) return result;
  result.catch(() => {});
  return undefined;
}

/** Whether the library accepts a value. A value that needs an asynchronous check counts as accepted. */
export const accepts = (schema: Schema, value: unknown): boolean => !validateAtOnce(schema, value)?.issues;

/** Whether a schema certainly accepts a made-up sample. A user's check may throw on the sample, which counts as no. */
export function takes(schema: Schema, sample: unknown): boolean {
  try {
    const result = validateAtOnce(schema, sample);
    return result !== undefined && !result.issues;
  } catch {
    return false;
  }
}

/** Runs the codecs of a Zod schema backwards, so that a parsed value has the form in which it is sent. */
export function encodeWithZod(schema: Schema, value: unknown): Payload<unknown> | Promise<Payload<unknown>> {
  return (schema as unknown as Zod)._zod.run({ value, issues: [] }, { async: true, direction: 'backward' });
}

/** The output of a Zod schema that calls no user function, or `undefined` for an invalid value. It makes no messages. */
export function runZod(schema: Schema, value: unknown): unknown {
  const result = (schema as unknown as Zod)._zod.run({ value, issues: [] }, { async: false }) as Payload<unknown>;
  return result.issues.length === 0 ? result.value : undefined;
}
