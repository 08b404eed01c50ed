export { acceptedInput } from './accepted-input.ts';
export { afterwards } from './afterwards.ts';
export { ID_COMMENT } from './ark-names.ts';
export { isAsynchronous, mayBeAsynchronous } from './asynchronous.ts';
export { MOST_GATHERED } from './bounded-validation.ts';
export { plainValidatorOf, type Validate, validatorOf } from './checking.ts';
export { EncoderCompiler } from './compiled-encoder.ts';
export { dateFrom } from './dates.ts';
export { checkEventData } from './event-data.ts';
export { isoTextOf } from './iso-text.ts';
export { describeIssues, type Issue, type Schema } from './issues.ts';
export { ShapeMismatch } from './mismatch.ts';
export { type Projection, projectionOf } from './projection.ts';
export {
  bigintFrom,
  booleanFrom,
  closestOf,
  holdsBigint,
  isExact,
  revivalOf,
  withBigintsAsText,
} from './revival.ts';
export {
  alternativesOf,
  isRecord,
  makeShape,
  mixesText,
  optional,
  type Shape,
  type ShapeOf,
  shapesIn,
  takesNull,
} from './shape.ts';
export { isSchema, loadReadersFor, shapeOf } from './shape-of.ts';
export { isLarge } from './size.ts';
export { hasJsonSchema, isGivenName, type JsonSchema, NAME, SENT_AS, standardJsonOf } from './standard-json.ts';
export { hasTransformation, type Medium, unsendablePartOf } from './unsendable.ts';
export { isValibot } from './valibot-shape.ts';
export { isZod } from './zod-shape.ts';
