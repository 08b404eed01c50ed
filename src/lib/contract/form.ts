import { fieldsOf, holdsFiles } from '../http/index.ts';
import { SluiceError } from '../reactive/index.ts';
import { isSchema, shapeOf } from '../schema/index.ts';
import type { FormOf, ParameterSchema } from './contract.ts';

export const takesFiles = ({ fields }: FormOf): boolean => holdsFiles(shapeOf(fields));

/**
 * Marks a body as a form, URL-encoded or multipart. Fields are converted in the same way as parameters. A field with
 * the schema `v.file()` accepts an upload. The whole form is held in memory, up to the route's `bodyBytes` limit.
 */
export function formOf<S extends ParameterSchema>(fields: S): FormOf<S> {
  if (isSchema(fields) && fieldsOf(fields)) return { fields };
  throw new SluiceError(
    'SLUICE_INVALID_CONTRACT',
    'formOf takes an object schema, from valibot or with Standard JSON Schema',
  );
}
