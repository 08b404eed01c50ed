import { alternativesOf, type Shape, takesNull } from '../schema/index.ts';

const isText = (shape: Shape): boolean =>
  shape.kind === 'string' || (shape.kind === 'choice' && shape.values.some((value) => typeof value === 'string'));

const isJson = (shape: Shape): boolean =>
  shape.kind === 'choice'
    ? shape.values.some((value) => typeof value !== 'string' && value !== undefined)
    : shape.kind !== 'string' && shape.kind !== 'file';

/** The media types of the files that a shape accepts as a whole body. */
export const fileTypesOf = (shape: Shape): string[] =>
  alternativesOf(shape).flatMap((each) =>
    each.kind !== 'file' ? [] : each.mediaTypes.length === 0 ? 'application/octet-stream' : each.mediaTypes,
  );

/** The media types that `bodyValue` uses for a shape's values. The list is empty if the body is always absent. */
export function sentTypesOf(shape: Shape): string[] {
  const all = alternativesOf(shape);
  return [
    ...(all.some(isJson) || takesNull(shape) ? ['application/json'] : []),
    ...(all.some(isText) ? ['text/plain'] : []),
    ...fileTypesOf(shape),
  ];
}

/**
 * Wraps a body in a File for validation. Parameters such as `charset` are removed if the schema lists the bare type.
 */
export function fileOf(bytes: Uint8Array, contentType: string | undefined, shape: Shape): File {
  const [whole = '', types] = [contentType, fileTypesOf(shape)];
  const essence = whole.replace(/\s*;.*/, '').toLowerCase();
  return new File([bytes], '', { type: types.includes(essence) ? essence : whole });
}
