import { CodeWriter, type Compiled, isSpecialKey, quoted, unsupported } from './code-writer.ts';
import { outputFor, withoutOwnSteps } from './library-parts.ts';
import { revivalOf } from './revival.ts';
import type { Shape, ShapeOf } from './shape.ts';
import { isLeftForLater } from './user-checks.ts';

/** JSON has to be revived first. The fields of a form or query have been converted already. */
export type InputFormat = 'fields' | 'json';

/** Whether the library certainly leaves out a missing field. It could instead fill in a default from a deeper wrapper. */
function staysAbsent(shape: Shape): boolean {
  if (shape.kind === 'maybe') return shape.isPlain && staysAbsent(shape.inner);
  return !shape.hasFallback && (shape.isPlain || /^(string|number|boolean|bigint|date|object|list)$/.test(shape.kind));
}

/** Whether the library treats a missing field as it treats `undefined`, which it replaces with a default. */
const hasDefault = (shape: Shape): boolean =>
  shape.kind === 'maybe' && !shape.isPlain && !shape.hasOwnChecks && !shape.transformation && staysAbsent(shape.inner);

/** Writes the code that checks a value, revives it and copies it, in one pass. */
class CheckWriter {
  constructor(
    private readonly code: CodeWriter,
    private readonly format: InputFormat,
  ) {}

  /** Writes the checks of the value in `given`, and gives the name of its copy. */
  copyOf(shape: Shape, given: string): string {
    const { code, format } = this;
    // The library tells a missing key from one that holds `undefined`.
    if (!shape.isPlain || shape.kind === 'maybe' || shape.kind === 'any') code.demand(`${given} !== undefined`);
    if (isLeftForLater(shape)) return given;
    if (!shape.isPlain) return this.byLibrary(shape, given);
    if (code.isShared(shape)) return code.call(compiledCheck(shape, format), given);
    if (shape.kind === 'maybe') {
      const copy = code.variable('null');
      code.block(shape.values.includes(null) ? `if (${given} !== null)` : '', () =>
        code.add(`${copy} = ${this.copyOf(shape.inner, given)};`),
      );
      return copy;
    }
    const name = shape.kind === 'date' ? this.revived(shape, given) : given;
    code.demandFit(shape, name);
    if (shape.kind === 'object') return this.copyObject(shape, name);
    if (shape.kind !== 'list') return name;
    const [copy, index] = [code.variable('[]'), code.variable('0')];
    code.block(`for (; ${index} < ${name}.length; ${index}++)`, () =>
      code.add(`${copy}.push(${this.copyOf(shape.rest as Shape, code.variable(`${name}[${index}]`))});`),
    );
    return copy;
  }

  private revived(shape: Shape, name: string): string {
    const revive = this.format === 'json' ? revivalOf(shape) : undefined;
    return revive ? this.code.variable(`${this.code.constant(revive)}(${name})`) : name;
  }

  private byLibrary(shape: Shape, name: string): string {
    const split = withoutOwnSteps(shape);
    const bare = split && compiledCheck(split.bare, this.format);
    if (split && bare) return this.code.call(split.steps, this.code.call(bare, name));
    return this.code.call(outputFor(shape.schema ?? unsupported()), this.revived(shape, name));
  }

  private copyObject({ fields, isStrict }: ShapeOf<'object'>, name: string): string {
    const { code } = this;
    if (isStrict)
      code.add(
        `for (const key in ${name}) if (!${code.constant(new Set(fields.map(({ key }) => key)))}.has(key)) return;`,
      );
    // The fields before the first optional field go into one object literal. The rest are assigned in order.
    const firstOptional = fields.findIndex(({ shape }) => shape.isOptional);
    const split = firstOptional < 0 ? fields.length : firstOptional;
    const read = (key: string): string =>
      isSpecialKey(key) ? unsupported() : code.variable(`${name}[${quoted(key)}]`);
    const members = fields.slice(0, split).map(({ key, shape }) => `${quoted(key)}: ${this.copyOf(shape, read(key))}`);
    const copy = code.variable(`{ ${members.join(', ')} }`);
    for (const { key, shape } of fields.slice(split)) {
      const member = read(key);
      const mayStayAbsent = shape.isOptional && staysAbsent(shape);
      code.block(mayStayAbsent ? `if (${member} !== undefined || ${quoted(key)} in ${name})` : '', () =>
        code.add(
          `${copy}[${quoted(key)}] = ${shape.isOptional && hasDefault(shape) && !isLeftForLater(shape) ? this.byLibrary(shape, member) : this.copyOf(shape, member)};`,
        ),
      );
    }
    return copy;
  }
}

const compiled = {
  fields: new WeakMap<Shape, Compiled<unknown> | undefined>(),
  json: new WeakMap<Shape, Compiled<unknown> | undefined>(),
};

/** Compiles a function that returns the library's output for a valid value, and otherwise `undefined`. `userChecksOf` finishes that output. */
export function compiledCheck(shape: Shape, format: InputFormat): Compiled<unknown> | undefined {
  const known = compiled[format];
  if (known.has(shape)) return known.get(shape);
  // If the library has to check the whole value, there is nothing to gain.
  const isWorthwhile = shape.isPlain || (!isLeftForLater(shape) && withoutOwnSteps(shape) !== undefined);
  known.set(
    shape,
    isWorthwhile
      ? CodeWriter.compile(shape, (code) => new CheckWriter(code, format).copyOf(shape, 'value'))
      : undefined,
  );
  return known.get(shape);
}
