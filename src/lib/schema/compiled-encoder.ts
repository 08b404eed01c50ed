import { CodeWriter, type Compiled, isSpecialKey, quoted, unsupported } from './code-writer.ts';
import { isoTextOf } from './iso-text.ts';
import type { Schema } from './issues.ts';
import { collectJson } from './json-bytes.ts';
import { outputFor } from './library-parts.ts';
import type { Shape, ShapeOf } from './shape.ts';

/** Whether JSON sends the object's own keys, and not what a method or a collection gives. */
const isRow = (value: object): boolean => !(value instanceof Map || value instanceof Set || value instanceof Error);

const isJsonLiteral = (value: unknown): boolean =>
  value === null || /^(string|boolean)$/.test(typeof value) || Number.isFinite(value);

const isScalar = ({ kind }: Shape): boolean => /^(string|number|boolean|bigint|date)$/.test(kind);

/** Whether the shape fully describes this level of the schema, so that the library is not needed for it. */
function isUnderstood(shape: Shape): boolean {
  if (shape.hasOwnChecks || shape.transformation) return false;
  if (shape.kind === 'object') return !shape.rest && !shape.fields.some(({ key }) => isSpecialKey(key));
  if (shape.kind === 'list') return shape.leading.length === 0 && shape.rest !== undefined;
  return shape.kind === 'choice' ? shape.values.every(isJsonLiteral) : shape.kind === 'maybe' || isScalar(shape);
}

const OPEN_OBJECT = 0x7b;
/** A choice of up to this many values gets a branch with the fixed text of each. */
const MOST_LISTED = 4;

const isText = (value: unknown): boolean => typeof value === 'string';

/** Writes the code that adds JSON to the JsonBytes in `out`. Fixed texts that follow one another are added in one step. */
class Output {
  private waiting = '';

  constructor(private readonly code: CodeWriter) {}

  fixed(text: string): void {
    this.waiting += text;
  }

  add(line: string): void {
    this.flush();
    this.code.add(line);
  }

  block(head: string, write: () => void): void {
    this.flush();
    this.code.block(head, () => {
      write();
      this.flush();
    });
  }

  flush(): void {
    if (this.waiting === '') return;
    const padded = Buffer.from(`${this.waiting}   `);
    const count = padded.length - 3;
    const start = this.code.variable(`out.claim(${count})`);
    for (let at = 0; at < count; at += 4)
      this.code.add(`out.view.setInt32(${start} + ${at}, ${padded.readInt32LE(at)}, true);`);
    this.waiting = '';
  }
}

/**
 * Compiles functions that validate a value, omit its undeclared fields and encode it as JSON in one pass. They return
 * `undefined` for a value that does not fit.
 */
export class EncoderCompiler {
  private readonly compiled = new WeakMap<Shape, Compiled<true> | undefined>();

  /** `byLibrary` encodes a part that cannot be compiled, so that the rest of the schema can still be compiled. */
  constructor(private readonly byLibrary: (schema: Schema) => Compiled<string> | undefined) {}

  /** Only an object or a list is worth compiling. */
  encoderOf(shape: Shape): Compiled<Buffer> | undefined {
    const write = (shape.kind === 'object' || shape.kind === 'list') && isUnderstood(shape) && this.writerOf(shape);
    return write ? (value) => collectJson(write, value) : undefined;
  }

  writerOf(shape: Shape): Compiled<true> | undefined {
    const write = (code: CodeWriter): string => {
      const out = new Output(code);
      this.encode(code, out, shape, 'value');
      out.flush();
      return 'true';
    };
    if (!this.compiled.has(shape)) this.compiled.set(shape, CodeWriter.compile<true>(shape, write, 'out'));
    return this.compiled.get(shape);
  }

  /** Writes the code that checks the value in `given` and adds its JSON. */
  private encode(code: CodeWriter, out: Output, shape: Shape, given: string): void {
    if (code.isShared(shape)) {
      out.flush();
      return void code.call(this.writerOf(shape), `${given}, out`);
    }
    let name = given;
    if (!isUnderstood(shape)) {
      const schema = shape.schema ?? unsupported();
      code.demand(`${given} !== undefined`);
      if (!isScalar(shape) || shape.transformation)
        return out.add(`out.json(${code.call(this.byLibrary(schema), given)});`);
      code.demandFit(shape, given);
      name = code.call(outputFor(schema), given);
    }
    if (shape.kind === 'maybe') {
      if (!shape.values.includes(null)) return this.encode(code, out, shape.inner, name);
      out.block(`if (${name} === null)`, () => out.fixed('null'));
      return out.block('else', () => this.encode(code, out, shape.inner, name));
    }
    code.demandFit(shape, name);
    if (shape.kind === 'object') this.encodeObject(code, out, shape, name);
    else if (shape.kind === 'list') this.encodeList(code, out, shape, name);
    else if (shape.kind === 'string' || shape.kind === 'number') out.add(`out.${shape.kind}(${name});`);
    else if (shape.kind === 'bigint') out.add(`out.string(String(${name}));`);
    else if (shape.kind === 'date') {
      const text = code.variable(`${code.constant(isoTextOf)}(${name})`);
      out.add(`if (${text} === undefined) out.json(JSON.stringify(${name})); else out.string(${text});`);
    } else this.encodeChoice(code, out, shape.kind === 'choice' ? shape.values : [true, false], name);
  }

  private encodeChoice(code: CodeWriter, out: Output, values: readonly unknown[], name: string): void {
    if (values.length > MOST_LISTED)
      return out.add(`out.${values.every(isText) ? `string(${name})` : `json(JSON.stringify(${name}))`};`);
    for (const value of new Set(values))
      out.block(`if (${name} === ${code.constant(value)})`, () => out.fixed(JSON.stringify(value)));
  }

  private encodeObject(code: CodeWriter, out: Output, { fields }: ShapeOf<'object'>, name: string): void {
    code.demand(`${name}.toJSON === undefined && (${name}.constructor === Object || ${code.constant(isRow)}(${name}))`);
    const members = fields.map((field) => ({ ...field, member: code.variable('undefined') }));
    // Like JSON, this reads only own enumerable keys, and so no getter of a class and no hidden field.
    code.block(
      `for (const key in ${name}) if (Object.prototype.hasOwnProperty.call(${name}, key)) switch (key)`,
      () => {
        for (const { key, member } of members) code.add(`case ${quoted(key)}: ${member} = ${name}[key]; break;`);
      },
    );
    out.fixed('{');
    for (const [index, { key, shape, member }] of members.entries()) {
      const write = (): void => {
        if (fields.slice(0, index).some((field) => !field.shape.isOptional)) out.fixed(',');
        // No value ends with an opening brace, so that byte shows that every earlier field is missing.
        else if (index > 0) out.block(`if (out.bytes[out.length - 1] !== ${OPEN_OBJECT})`, () => out.fixed(','));
        out.fixed(`${quoted(key)}:`);
        this.encode(code, out, shape, member);
      };
      if (shape.isOptional) out.block(`if (${member} !== undefined)`, write);
      else write();
    }
    out.fixed('}');
  }

  private encodeList(code: CodeWriter, out: Output, { rest }: ShapeOf<'list'>, name: string): void {
    code.demand(`${name}.toJSON === undefined`);
    const index = code.variable('0');
    out.fixed('[');
    out.block(`for (; ${index} < ${name}.length; ${index}++)`, () => {
      out.block(`if (${index} > 0)`, () => out.fixed(','));
      this.encode(code, out, rest as Shape, code.variable(`${name}[${index}]`));
    });
    out.fixed(']');
  }
}
