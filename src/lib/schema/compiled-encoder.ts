import { CodeWriter, type Compiled, isSpecialKey, quoted, unsupported } from './code-writer.ts';
import { dateAsJson } from './dates.ts';
import type { Schema } from './issues.ts';
import { outputFor } from './library-parts.ts';
import type { Shape, ShapeOf } from './shape.ts';

/** A part of the JSON: fixed text, or the code that gives it. */
type Piece = string | { readonly code: string };

const LONGEST_SCANNED = 64;

/** Escapes a text for JSON, without the surrounding quotes. */
function escaped(text: string): string {
  if (text.length > LONGEST_SCANNED) return JSON.stringify(text).slice(1, -1);
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    if (unit < 0x20 || unit === 0x22 || unit === 0x5c || unit >= 0xd800) return JSON.stringify(text).slice(1, -1);
  }
  return text;
}

/** Joins pieces into one expression. Adjacent fixed texts are merged, because each `+` allocates a string. */
function sum(pieces: readonly Piece[]): string {
  const terms: string[] = [];
  let text: string | undefined = '';
  for (const piece of pieces) {
    if (typeof piece === 'string') text = (text ?? '') + piece;
    else {
      terms.push(...(text === undefined ? [] : [quoted(text)]), piece.code);
      text = undefined;
    }
  }
  return [...terms, ...(text === undefined ? [] : [quoted(text)])].join(' + ');
}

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

/**
 * Compiles functions that validate a value, omit its undeclared fields and encode it as JSON in one pass. They return
 * `undefined` for a value that does not fit.
 */
export class EncoderCompiler {
  private readonly compiled = new WeakMap<Shape, Compiled<string> | undefined>();

  /** `byLibrary` encodes a part that cannot be compiled, so that the rest of the schema can still be compiled. */
  constructor(private readonly byLibrary: (schema: Schema) => Compiled<string> | undefined) {}

  /** Only an object or a list is worth compiling. */
  encoderOf(shape: Shape): Compiled<string> | undefined {
    return (shape.kind === 'object' || shape.kind === 'list') && isUnderstood(shape) ? this.compile(shape) : undefined;
  }

  private compile(shape: Shape): Compiled<string> | undefined {
    if (!this.compiled.has(shape))
      this.compiled.set(
        shape,
        CodeWriter.compile<string>(shape, (code) => sum(this.encode(code, shape, 'value'))),
      );
    return this.compiled.get(shape);
  }

  /** Writes the checks of the value in `given`, and gives the pieces of its JSON. */
  private encode(code: CodeWriter, shape: Shape, given: string): Piece[] {
    if (code.isShared(shape)) return [{ code: code.call(this.compile(shape), given) }];
    let name = given;
    if (!isUnderstood(shape)) {
      const schema = shape.schema ?? unsupported();
      code.demand(`${given} !== undefined`);
      if (!isScalar(shape) || shape.transformation) return [{ code: code.call(this.byLibrary(schema), given) }];
      code.demandFit(shape, given);
      name = code.call(outputFor(schema), given);
    }
    if (shape.kind === 'maybe') {
      const text = code.variable('"null"');
      code.block(shape.values.includes(null) ? `if (${name} !== null)` : '', () =>
        code.add(`${text} = ${sum(this.encode(code, shape.inner, name))};`),
      );
      return [{ code: text }];
    }
    code.demandFit(shape, name);
    if (shape.kind === 'object') return this.encodeObject(code, shape, name);
    if (shape.kind === 'list') return this.encodeList(code, shape, name);
    if (shape.kind === 'string') return ['"', { code: `${code.constant(escaped)}(${name})` }, '"'];
    if (shape.kind === 'date') return [{ code: `${code.constant(dateAsJson)}(${name})` }];
    if (shape.kind === 'bigint') return ['"', { code: name }, '"'];
    return [{ code: shape.kind === 'number' || shape.kind === 'boolean' ? name : `JSON.stringify(${name})` }];
  }

  private encodeObject(code: CodeWriter, { fields }: ShapeOf<'object'>, name: string): Piece[] {
    code.demand(`${name}.toJSON === undefined && (${name}.constructor === Object || ${code.constant(isRow)}(${name}))`);
    const members = fields.map((field) => ({ ...field, member: code.variable('undefined') }));
    // Like JSON, this reads only own enumerable keys, and so no getter of a class and no hidden field.
    code.block(
      `for (const key in ${name}) if (Object.prototype.hasOwnProperty.call(${name}, key)) switch (key)`,
      () => {
        for (const { key, member } of members) code.add(`case ${quoted(key)}: ${member} = ${name}[key]; break;`);
      },
    );
    const all = members.flatMap(({ key, shape, member }): Piece[] => {
      const pieces = (): Piece[] => [',', `${quoted(key)}:`, ...this.encode(code, shape, member)];
      if (!shape.isOptional) return pieces();
      const text = code.variable('""');
      code.block(`if (${member} !== undefined)`, () => code.add(`${text} = ${sum(pieces())};`));
      return [{ code: text }];
    });
    return ['{', ...(all[0] === ',' ? all.slice(1) : [{ code: `(${sum(all)}).slice(1)` }]), '}'];
  }

  private encodeList(code: CodeWriter, { rest }: ShapeOf<'list'>, name: string): Piece[] {
    code.demand(`${name}.toJSON === undefined`);
    const [text, index] = [code.variable('""'), code.variable('0')];
    code.block(`for (; ${index} < ${name}.length; ${index}++)`, () => {
      const item = code.variable(`${name}[${index}]`);
      const [first, ...others] = this.encode(code, rest as Shape, item) as [Piece, ...Piece[]];
      const opening = { code: `(${index} === 0 ? ${sum([first])} : ${sum([',', first])})` };
      code.add(`${text} += ${sum([opening, ...others]).replace(/^"" \+ /, '')};`);
    });
    return ['[', { code: text }, ']'];
  }
}
