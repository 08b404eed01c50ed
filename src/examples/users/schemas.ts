import * as v from 'valibot';

const RESERVED_NAMES = ['admin'];
const AGE = 'Must be a whole number from 0 to 150';

const isNumeral = (input: unknown): boolean => typeof input === 'string' && /^\s*\d+\s*$/.test(input);

export const Age = v.pipe(
  v.number(({ input }) => (isNumeral(input) ? 'Must be a JSON number: leave out the quotes' : AGE)),
  v.integer(AGE),
  v.minValue(0, AGE),
  v.maxValue(150, AGE),
);

/** Spaces, combining marks with no base letter, and characters such as the zero-width space and the blank Braille pattern. */
const INVISIBLE = /^[\p{Z}\p{M}\p{Cf}\p{Default_Ignorable_Code_Point}\u2800]+$/u;

const Name = v.pipe(
  v.string(),
  v.trim(),
  v.nonEmpty('Must not be blank'),
  v.check((name) => !INVISIBLE.test(name), 'Must have a character that can be seen'),
  v.maxLength(100, 'Must be at most 100 characters'),
  v.check((name) => !/\p{Cc}/u.test(name), 'Must not have control characters'),
  v.check((name) => !RESERVED_NAMES.includes(name.normalize('NFKC').toLowerCase()), 'Is reserved'),
);

export const NewUser = v.object({ name: Name, age: Age });
export type NewUser = v.InferOutput<typeof NewUser>;

export const User = v.object({ id: v.number(), name: v.string(), age: v.number() });
export type User = v.InferOutput<typeof User>;

const count = (least: number) => v.pipe(v.number(), v.integer(), v.minValue(least), v.maxValue(2 ** 31 - 1));

/** For the next page, `after` is the last id of the page before. */
export const AgeRange = v.pipe(
  v.object({
    minAge: v.optional(Age, 0),
    maxAge: v.optional(Age, 150),
    after: v.optional(count(0)),
    limit: v.optional(count(1)),
  }),
  v.forward(
    v.check(({ minAge, maxAge }) => minAge <= maxAge, 'Must not be above maxAge'),
    ['minAge'],
  ),
);
export type AgeRange = v.InferOutput<typeof AgeRange>;

/** `reset` stands for changes that are not told one by one, such as an import: read the list again. */
export const Change = v.variant('type', [
  v.object({ type: v.picklist(['created', 'updated', 'deleted']), user: User }),
  v.object({ type: v.literal('reset') }),
]);
export type Change = v.InferOutput<typeof Change>;
