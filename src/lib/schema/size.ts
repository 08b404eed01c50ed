import { partsOf, type Shape, shapesIn } from './shape.ts';

const MOST_PARTS_WRITTEN_OUT = 1000;

/** Whether a schema has too many parts to write each shared part out wherever it is used. */
export function isLarge(root: Shape): boolean {
  // A getter may make a new schema each time, so only the shapes of this bounded walk are counted.
  const uncounted = new Set(shapesIn(root));
  const sizes = new Map<Shape, number>();
  function sizeOf(shape: Shape | undefined): number {
    if (shape === undefined) return 0;
    if (uncounted.delete(shape)) {
      const parts = shape.kind === 'lazy' && !shape.dependsOnValue ? [shape.resolve(undefined)] : partsOf(shape);
      sizes.set(
        shape,
        parts.reduce((sum, part) => sum + sizeOf(part), 1),
      );
    }
    return sizes.get(shape) ?? 1;
  }
  return sizeOf(root) > MOST_PARTS_WRITTEN_OUT;
}
