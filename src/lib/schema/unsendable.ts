// Finds the parts of a schema that can never be sent.
import { alternativesOf, partsOf, type Shape, shapesIn } from './shape.ts';

const canBeKey = (shape: Shape): boolean =>
  shape.kind === 'lazy' ||
  alternativesOf(shape).some(({ kind }) => !/^(object|list|set|map|date|boolean|file)$/.test(kind));

/** How a body is sent. A form can hold a file, and a response can hold an instance that has `toJSON`. */
export type Medium = 'request' | 'form' | 'response';

/** Describes the first part of a body's schema that no JSON can satisfy. A whole body can also be a file or bytes. */
export function unsendablePartOf(root: Shape, medium: Medium): string | undefined {
  const known = new Map<Shape, string | undefined>();

  function examine(shape: Shape, isMember: boolean): string | undefined {
    if (shape.kind === 'preprocessed' || shape.hasFallback) return undefined;
    if (shape.kind === 'map' && !canBeKey(shape.key)) return 'a Map whose keys are not strings or numbers';
    if (shape.kind === 'file') return isMember && medium !== 'form' ? 'a file inside JSON; use formOf' : undefined;
    if (shape.kind === 'custom') {
      if (/^(symbol|Function|Promise|NaN)$/.test(shape.expects)) return 'a symbol, function, promise or NaN';
      const isWritable = medium === 'response' && 'toJSON' in Object(shape.instanceOf?.prototype);
      return isMember && shape.instanceOf && !isWritable
        ? 'an instance of a class; declare its text or its fields'
        : undefined;
    }
    const areMembers = isMember || !('inner' in shape || 'parts' in shape);
    const problems = partsOf(shape).flatMap((part) =>
      part ? [areMembers ? inMember(part) : examine(part, false)] : [],
    );
    return shape.kind === 'union' && problems.includes(undefined) ? undefined : problems.find(Boolean);
  }

  function inMember(shape: Shape): string | undefined {
    if (!known.has(shape)) known.set(shape, examine(shape, true));
    return known.get(shape);
  }

  return examine(root, false);
}

export const hasTransformation = (root: Shape, lazy: 'follow' | 'skip'): boolean =>
  shapesIn(root, lazy).some(({ transformation }) => transformation === 'one-way');
