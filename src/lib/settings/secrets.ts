import { decodeText } from '../http/index.ts';
import { SluiceError } from '../reactive/index.ts';
import { isZod, type Schema } from '../schema/index.ts';
import { entriesOf, type SettingsSchema } from './declared-settings.ts';

interface Declared {
  readonly isSecret?: boolean;
  /** The schema that a valibot schema wraps. */
  readonly wrapped?: Declared;
  /** A Zod schema's definition. The next fields lead from the definition to the schema that it wraps. */
  readonly def?: Declared;
  readonly innerType?: Declared;
  readonly type?: unknown;
  readonly in?: Declared;
}

/**
 * Declares a setting as a secret. The value of a secret `NAME` can also come from the file whose path is in
 * `NAME_FILE`, which suits Docker and Kubernetes secrets. A secret that is set but empty is an error.
 */
export function secretSetting<S extends Schema>(schema: S): S {
  const mark = { isSecret: true };
  // Zod's methods, such as `min`, copy only the definition.
  if (isZod(schema)) return schema.clone({ ...schema._zod.def, ...mark }) as Schema as S;
  return { ...schema, '~standard': schema['~standard'], ...mark };
}

const isPipe = ({ type }: Declared): boolean => type === 'pipe';

const isSecret = (schema: Declared | undefined): boolean =>
  schema !== undefined &&
  (schema.isSecret ??
    isSecret(schema.wrapped ?? schema.def ?? schema.innerType ?? (isPipe(schema) ? schema.in : undefined)));

export function settingsIn(schema: SettingsSchema): { readonly name: string; readonly isSecret: boolean }[] {
  return Object.entries(entriesOf(schema)).map(([name, entry]) => ({ name, isSecret: isSecret(entry as Declared) }));
}

/** The error omits the path, because a user may have put the secret itself in `NAME_FILE` by mistake. */
function readSecret(variable: string, path: string): string {
  let problem = 'is empty';
  try {
    const secret = decodeText(process.getBuiltinModule('node:fs').readFileSync(path), undefined).trim();
    if (secret !== '') return secret;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    problem =
      error instanceof SluiceError ? 'is not text' : code === 'ENOENT' ? 'is missing' : `cannot be read (${code})`;
  }
  throw new SluiceError('SLUICE_INVALID_SETTING', `Bad setting ${variable}: the file that it names ${problem}`);
}

/** Reads the secrets that are given as `NAME_FILE`, and returns them under `NAME`. */
export function secretsFromFiles(
  schema: SettingsSchema,
  given: Readonly<Record<string, string>>,
): Record<string, string> {
  const secrets: Record<string, string> = {};
  for (const { name } of settingsIn(schema).filter((setting) => setting.isSecret)) {
    const path = given[`${name}_FILE`];
    if (path === undefined) continue;
    if (name in given)
      throw new SluiceError('SLUICE_INVALID_SETTING', `Bad setting ${name}: ${name}_FILE is set too; set only one`);
    secrets[name] = readSecret(`${name}_FILE`, path);
  }
  return secrets;
}
