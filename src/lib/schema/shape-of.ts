import type { Schema } from './issues.ts';
import { loadOtherShapes, otherShape } from './readers.ts';
import type { Shape } from './shape.ts';
import { isValibot, valibotShape } from './valibot-shape.ts';
import { isZod, zodShape } from './zod-shape.ts';

export const isSchema = (value: unknown): value is Schema =>
  typeof (value as Schema | undefined)?.['~standard']?.validate === 'function';

export function shapeOf(schema: Schema): Shape {
  if (isValibot(schema)) return valibotShape(schema);
  return isZod(schema) ? zodShape(schema) : otherShape(schema);
}

/** Code that may run in a browser awaits this before it calls `shapeOf`. */
export async function loadReadersFor(schemas: readonly Schema[]): Promise<void> {
  if (!schemas.every((schema) => isValibot(schema) || isZod(schema))) await loadOtherShapes();
}
