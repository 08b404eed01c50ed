// A user's function may have an effect, so it must not run in the compiled check and again in the library. The compiled
// check therefore leaves a part with such a function as it is. Only when all else is valid does the library get that part.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { afterwards } from './afterwards.ts';
import { MOST_GATHERED } from './bounded-validation.ts';
import type { Schema } from './issues.ts';
import { callsUser } from './library-parts.ts';
import type { Shape } from './shape.ts';

type Result = StandardSchemaV1.Result<unknown>;
type Validate = (value: unknown) => Result | Promise<Result>;
type Holder = Record<PropertyKey, unknown>;

/** A part that the library has refused, or is still checking. */
interface Unsettled {
  readonly path: readonly PropertyKey[];
  readonly result: Result | Promise<Result>;
}

/** Checks the parts at or below `holder[key]`, and puts their outputs in place. `path` leads to that value. */
type Visit = (holder: Holder, key: PropertyKey, path: PropertyKey[], unsettled: Unsettled[]) => void;

/** Whether the compiled check leaves this part for `userChecksOf`. */
export const isLeftForLater = (shape: Shape): boolean =>
  !shape.isPlain && shape.schema !== undefined && callsUser(shape.schema);

function visitOfPart(validate: Validate): Visit {
  return (holder, key, path, unsettled) => {
    const keep = (result: Result): Result => {
      if (!result.issues) holder[key] = result.value;
      return result;
    };
    if (unsettled.length >= MOST_GATHERED && !(unsettled.at(-1)?.result instanceof Promise)) return;
    const result = afterwards(validate(holder[key]), keep) as Unsettled['result'];
    if (result instanceof Promise || result.issues) unsettled.push({ path: [...path], result });
  };
}

function visitOf(
  shape: Shape,
  validatorFor: (schema: Schema) => Validate,
  known: Map<Shape, Visit | undefined>,
): Visit | undefined {
  const inner = (part: Shape): Visit | undefined => {
    if (!known.has(part)) known.set(part, visitOf(part, validatorFor, known));
    return known.get(part);
  };
  if (isLeftForLater(shape)) return visitOfPart(validatorFor(shape.schema as Schema));
  if (!shape.isPlain) return undefined;
  if (shape.kind === 'maybe') {
    const visit = inner(shape.inner);
    return visit && ((holder, key, ...rest) => shape.values.includes(holder[key]) || visit(holder, key, ...rest));
  }
  const item = shape.kind === 'list' && shape.rest ? inner(shape.rest) : undefined;
  const fields = (shape.kind === 'object' ? shape.fields : []).flatMap(({ key, shape: part }) => {
    const visit = inner(part);
    return visit ? [{ key, visit }] : [];
  });
  if (item === undefined && fields.length === 0) return undefined;
  return (holder, key, path, unsettled) => {
    const value = holder[key] as Holder & unknown[];
    const enter = (member: PropertyKey, visit: Visit): void => {
      path.push(member);
      visit(value, member, path, unsettled);
      path.pop();
    };
    if (item) for (let index = 0; index < value.length; index++) enter(index, item);
    for (const field of fields) if (field.key in value) enter(field.key, field.visit);
  };
}

/** Returns a function that finishes the compiled check's copy of a value, or `undefined` if that check leaves nothing. */
export function userChecksOf(root: Shape, validatorFor: (schema: Schema) => Validate): Validate | undefined {
  const visit = visitOf(root, validatorFor, new Map());
  if (visit === undefined) return undefined;
  return (value) => {
    const unsettled: Unsettled[] = [];
    const valid = { value };
    visit(valid, 'value', [], unsettled);
    const conclude = (results: readonly Result[]): Result => {
      const issues = results.flatMap((result, index) =>
        (result.issues ?? []).map((issue) => ({
          ...issue,
          path: [...(unsettled[index] as Unsettled).path, ...(issue.path ?? [])],
        })),
      );
      return issues.length === 0 ? valid : { issues };
    };
    const results = unsettled.map(({ result }) => result);
    return results.some((each) => each instanceof Promise)
      ? Promise.all(results).then(conclude)
      : conclude(results as Result[]);
  };
}
