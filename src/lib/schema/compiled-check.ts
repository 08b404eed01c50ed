import { CodeWriter, type Compiled, isSpecialKey, quoted, unsupported } from './code-writer.ts';
import type { Shape, ShapeOf } from './shape.ts';

function copyObject(code: CodeWriter, { fields, isStrict }: ShapeOf<'object'>, name: string): string {
  if (isStrict)
    code.add(
      `for (const key in ${name}) if (!${code.constant(new Set(fields.map(({ key }) => key)))}.has(key)) return;`,
    );
  // The fields before the first optional field go into one object literal. The rest are assigned in order.
  const firstOptional = fields.findIndex(({ shape }) => shape.isOptional);
  const split = firstOptional < 0 ? fields.length : firstOptional;
  const read = (key: string): string => (isSpecialKey(key) ? unsupported() : code.variable(`${name}[${quoted(key)}]`));
  const members = fields.slice(0, split).map(({ key, shape }) => `${quoted(key)}: ${copyOf(code, shape, read(key))}`);
  const copy = code.variable(`{ ${members.join(', ')} }`);
  for (const { key, shape } of fields.slice(split)) {
    const member = read(key);
    code.block(shape.isOptional ? `if (${member} !== undefined || ${quoted(key)} in ${name})` : '', () =>
      code.add(`${copy}[${quoted(key)}] = ${copyOf(code, shape, member)};`),
    );
  }
  return copy;
}

/** Writes the checks of the value in `name`, and gives the name of its copy. */
function copyOf(code: CodeWriter, shape: Shape, name: string): string {
  if (!shape.isPlain) unsupported();
  if (code.isShared(shape)) return code.call(compiledCheck(shape), name);
  // The library tells a missing key from one that holds `undefined`.
  if (shape.kind === 'maybe' || shape.kind === 'any') code.demand(`${name} !== undefined`);
  if (shape.kind === 'maybe') {
    const copy = code.variable('null');
    code.block(shape.values.includes(null) ? `if (${name} !== null)` : '', () =>
      code.add(`${copy} = ${copyOf(code, shape.inner, name)};`),
    );
    return copy;
  }
  code.demandFit(shape, name);
  if (shape.kind === 'object') return copyObject(code, shape, name);
  if (shape.kind !== 'list') return name;
  const [copy, index] = [code.variable('[]'), code.variable('0')];
  code.block(`for (; ${index} < ${name}.length; ${index}++)`, () =>
    code.add(`${copy}.push(${copyOf(code, shape.rest as Shape, code.variable(`${name}[${index}]`))});`),
  );
  return copy;
}

const compiled = new WeakMap<Shape, Compiled<unknown> | undefined>();

/** Compiles a function that returns the library's output for a valid value, and otherwise `undefined`. */
export function compiledCheck(shape: Shape): Compiled<unknown> | undefined {
  if (!compiled.has(shape))
    compiled.set(
      shape,
      CodeWriter.compile(shape, (code) => copyOf(code, shape, 'value')),
    );
  return compiled.get(shape);
}
