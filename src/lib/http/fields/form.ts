import { type Schema, type Shape, shapeOf, shapesIn } from '../../schema/index.ts';
import { decodeText } from '../bodies/charset.ts';
import type { FormFields } from '../bodies/multipart.ts';
import { parseMediaType } from '../headers/media-type.ts';
import { isKeyed } from './conversion.ts';
import { fieldsOf, fieldsReader } from './readers.ts';

/** Turns a form into the object that one schema checks. */
interface FormReader {
  /** Whether a multipart form may have parts with a file name. */
  readonly takesFileParts: boolean;
  readonly toObject: (form: FormFields) => unknown;
}

export const holdsFiles = (shape: Shape): boolean => shapesIn(shape).some(({ kind }) => kind === 'file');

/** Reads the named file parts as text. A browser can give a part a JSON media type only by sending it as a file. */
async function withJsonAsText(form: FormFields, names: readonly string[]): Promise<FormFields> {
  const textOf = async (value: string | File): Promise<string> =>
    typeof value === 'string'
      ? value
      : decodeText(new Uint8Array(await value.arrayBuffer()), parseMediaType(value.type)?.parameters.get('charset'));
  const read = names.map(async (name) => [name, await Promise.all((form.get(name) ?? []).map(textOf))] as const);
  return new Map([...form, ...(await Promise.all(read))]);
}

function plan(schema: Schema): FormReader {
  const convert = fieldsReader(schema, 'form');
  const jsonParts = (fieldsOf(schema)?.fields ?? [])
    .filter(({ shape }) => shapesIn(shape).some(isKeyed) && !holdsFiles(shape))
    .map(({ key }) => key);
  return {
    takesFileParts: jsonParts.length > 0 || holdsFiles(shapeOf(schema)),
    toObject(form) {
      const asFiles = jsonParts.filter((name) => form.get(name)?.some((value) => typeof value !== 'string'));
      return asFiles.length === 0 ? convert(form) : withJsonAsText(form, asFiles).then(convert);
    },
  };
}

const readers = new WeakMap<Schema, FormReader>();

export function formReaderOf(schema: Schema): FormReader {
  if (!readers.has(schema)) readers.set(schema, plan(schema));
  return readers.get(schema) as FormReader;
}
