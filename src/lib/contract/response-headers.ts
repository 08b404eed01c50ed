import { alternativesOf, bigintFrom, booleanFrom, type Schema, type Shape, shapeOf } from '../schema/index.ts';

export const isScalarField = (shape: Shape): boolean =>
  alternativesOf(shape).every(({ kind }) => !/^(object|list|set|map|file)$/.test(kind));

function valueFrom(text: string, shape: Shape): unknown {
  const options = alternativesOf(shape);
  const takes = (kind: Shape['kind']): boolean => options.some((option) => option.kind === kind);
  if (takes('string')) return text;
  if (takes('number')) return text.trim() === '' ? text : Number(text);
  if (takes('boolean')) return booleanFrom(text) ?? text;
  if (takes('bigint')) return bigintFrom(text);
  if (takes('date')) return new Date(text);
  const choices = options.flatMap((option) => (option.kind === 'choice' ? option.values : []));
  return choices.find((choice) => String(choice) === text) ?? text;
}

/** Collects a response's declared headers into an object for their schema. The server and both clients use it. */
export function declaredHeaders(schema: Schema, textOf: (name: string) => string | null | undefined): object {
  const shape = shapeOf(schema);
  return Object.fromEntries(
    (shape.kind === 'object' ? shape.fields : []).flatMap((field) => {
      const text = textOf(field.key);
      return typeof text === 'string' ? [[field.key, valueFrom(text, field.shape)]] : [];
    }),
  );
}
