// Few pages use a library other than valibot or Zod, so a browser downloads the readers of the others only if it needs them.
import type * as OtherShapes from './other-shapes.ts';

export let otherShape: typeof OtherShapes.otherShape;

export async function loadOtherShapes(): Promise<void> {
  ({ otherShape } = await import('./other-shapes.ts'));
}
