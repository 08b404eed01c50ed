// Lets compiled code hand one part of a value to the schema's library, so that the part costs only itself.
import { isAsynchronous, mayBeAsynchronous, runZod, validateAtOnce } from './asynchronous.ts';
import type { Compiled } from './code-writer.ts';
import type { Schema } from './issues.ts';
import type { Shape } from './shape.ts';
import { isValibot, type ValibotNode, valibotShape } from './valibot-shape.ts';
import { isZod, type ZodNode, zodShape } from './zod-shape.ts';

/** The library checks an invalid value again as a whole, so the first issue is enough here. */
const FIRST_ISSUE = { abortEarly: true };

function valibotSteps(steps: readonly ValibotNode[], typed: true | undefined): Compiled<unknown> {
  return (value) => {
    let dataset: ReturnType<ValibotNode['~run']> = { typed, value };
    for (const step of steps) {
      dataset = step['~run'](dataset, FIRST_ISSUE);
      if (dataset.issues) return undefined;
    }
    return dataset.value;
  };
}

/** Returns a function that gives the library's output for a valid value, or `undefined` if the schema has to wait. */
export function outputFor(schema: Schema): Compiled<unknown> | undefined {
  if (isAsynchronous(schema)) return undefined;
  if (isValibot(schema)) return valibotSteps([schema], undefined);
  if (isZod(schema) && !mayBeAsynchronous(schema)) return (value) => runZod(schema, value);
  return (value) => {
    const result = validateAtOnce(schema, value);
    return result?.issues ? undefined : result?.value;
  };
}

function zodSteps(checks: NonNullable<ZodNode['_zod']['def']['checks']>): Compiled<unknown> {
  return (value) => {
    const payload = { value, issues: [] };
    for (const { _zod } of checks) {
      const result = _zod.def.when?.(payload) === false ? undefined : _zod.check(payload);
      if (result instanceof Promise) return void result.catch(() => {});
      if (payload.issues.length > 0) return undefined;
    }
    return payload.value;
  };
}

/** Splits an object or a list into its bare structure, and the steps that the library runs on the checked value. */
export function withoutOwnSteps(shape: Shape): { readonly bare: Shape; readonly steps: Compiled<unknown> } | undefined {
  const { schema, kind, hasFallback } = shape;
  if (!schema || (kind !== 'object' && kind !== 'list') || hasFallback || isAsynchronous(schema)) return undefined;
  if (isValibot(schema)) {
    const [first, ...rest] = schema.pipe ?? [];
    return (
      first && {
        bare: valibotShape(first),
        steps: valibotSteps(
          rest.filter((step) => step.kind !== 'metadata'),
          true,
        ),
      }
    );
  }
  if (!isZod(schema)) return undefined;
  const { def } = schema._zod;
  return def.checks?.length
    ? { bare: zodShape(schema.clone({ ...def, checks: [] })), steps: zodSteps(def.checks) }
    : undefined;
}

/** The schemas and actions of valibot that call a function of the user's. */
const CALLS_USER = /^(custom|lazy|guard|(partial_|raw_)?check|(raw_)?transform|\w+_items?)$/;

function valibotCallsUser(part: unknown, seen: Set<unknown>): boolean {
  if (typeof part !== 'object' || part === null || seen.has(part)) return false;
  const { type, default: usual, fallback } = part as Partial<ValibotNode>;
  if (
    typeof type === 'string' &&
    (CALLS_USER.test(type) || [usual, fallback].some((each) => typeof each === 'function'))
  )
    return true;
  seen.add(part);
  return Object.values(part).some((member) => valibotCallsUser(member, seen));
}

/** Whether checking a value may call a function of the user's, which may have an effect such as counting. */
export const callsUser = (schema: Schema): boolean =>
  isValibot(schema) ? valibotCallsUser(schema, new Set()) : mayBeAsynchronous(schema);
