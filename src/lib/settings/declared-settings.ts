// Reads which settings a service declares, from an object schema or from a plain object of schemas.
import { invalidArgument } from '../reactive/index.ts';
import { describeIssues, type Issue, isSchema, type Schema } from '../schema/index.ts';

/** An object schema, or a plain object that has a schema for each setting. */
export type SettingsSchema<Settings = unknown> =
  Schema<Settings> | { readonly [Name in keyof Settings]: Schema<Settings[Name]> };

type Entries = Readonly<Record<string, Schema>>;
type ValidationResult = { readonly value?: unknown; readonly issues: readonly Issue[] };

/** The schema of each setting, by its name. valibot calls these `entries`, and Zod calls them `shape`. */
export function entriesOf(schema: SettingsSchema): Entries {
  if (!isSchema(schema)) return schema as Entries;
  const { entries, shape, in: first } = schema as { entries?: Entries; shape?: Entries; in?: { shape?: Entries } };
  return entries ?? shape ?? first?.shape ?? {};
}

/** An object schema can run only the schemas of its own library, although Zod's types accept any. */
export function checkDeclaration(schema: SettingsSchema): void {
  for (const [name, entry] of Object.entries(entriesOf(schema))) {
    if (!isSchema(entry)) throw invalidArgument(`The setting ${name} needs a schema`);
    if (isSchema(schema) && entry['~standard'].vendor !== schema['~standard'].vendor)
      throw invalidArgument(
        `The setting ${name} has a ${entry['~standard'].vendor} schema, which a ${schema['~standard'].vendor} object cannot run. Pass a plain object instead, such as { ...serviceSettings, NAME: schema }`,
      );
  }
}

function check(schema: Schema, input: unknown): ValidationResult {
  const result = schema['~standard'].validate(input);
  if (result instanceof Promise) throw invalidArgument('The schema of the settings cannot be asynchronous');
  return result.issues ? { issues: describeIssues(result.issues) } : { value: result.value, issues: [] };
}

export function checkSettings(schema: SettingsSchema, given: Readonly<Record<string, string>>): ValidationResult {
  if (isSchema(schema)) return check(schema, given);
  const results = Object.entries(entriesOf(schema)).map(([name, entry]) => ({ name, ...check(entry, given[name]) }));
  return {
    value: Object.fromEntries(results.flatMap(({ name, value }) => (value === undefined ? [] : [[name, value]]))),
    // ArkType's messages quote the value, which may be a secret.
    issues: results.flatMap(({ name, issues }) =>
      issues.map(({ message }) => ({ path: name, message: message.replace(/ \(was .*\)$/gm, '') })),
    ),
  };
}
