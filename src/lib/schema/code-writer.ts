import { partsOf, type Rule, type Shape, shapesIn } from './shape.ts';

/** Quotes a key or text for generated code. Other values are passed by reference, so nothing can inject code. */
export const quoted = (text: string): string => JSON.stringify(text);

/** Thrown during code generation for a shape that only the schema's library can handle. */
const UNSUPPORTED = Symbol('unsupported');

export function unsupported(): never {
  throw UNSUPPORTED;
}

/** Whether every object inherits the key, or JSON.stringify treats the key specially. */
export const isSpecialKey = (key: string): boolean => key in Object.prototype || key === 'toJSON';

export type Compiled<Result> = (value: unknown) => Result | undefined;

/**
 * Builds the source of one function of `value`. The function returns `undefined` unless it is sure that the value is
 * valid, and its caller then falls back on the schema's library.
 */
export class CodeWriter {
  private readonly lines: string[] = [];
  private readonly constants: unknown[] = [];
  private variables = 0;
  private readonly uses = new Map<Shape | undefined, number>();

  private constructor(root: Shape) {
    for (const part of shapesIn(root, 'skip').flatMap(partsOf)) this.uses.set(part, (this.uses.get(part) ?? 0) + 1);
  }

  /** A shape that is used in several places gets its own function. Inlining it could grow the code exponentially. */
  isShared(shape: Shape): boolean {
    return (this.uses.get(shape) ?? 0) > 1 && partsOf(shape).length > 0;
  }

  /** Writes a call of another compiled function, giving up if that function does. Returns the result's variable. */
  call(other: Compiled<unknown> | undefined, argument: string): string {
    const result = this.variable(`${this.constant(other ?? unsupported())}(${argument})`);
    this.demand(`${result} !== undefined`);
    return result;
  }

  add(line: string): void {
    this.lines.push(line);
  }

  variable(initial: string): string {
    const name = `v${this.variables++}`;
    this.add(`let ${name} = ${initial};`);
    return name;
  }

  constant(value: unknown): string {
    return `c${this.constants.push(value) - 1}`;
  }

  demand(condition: string): void {
    this.add(`if (!(${condition})) return;`);
  }

  block(head: string, write: () => void): void {
    this.add(`${head} {`);
    write();
    this.add('}');
  }

  /** Writes the checks of a shape's own type and rules, but not of its members. */
  demandFit(shape: Shape, name: string): void {
    const { kind } = shape;
    if (kind === 'string' || kind === 'boolean' || kind === 'bigint') this.demand(`typeof ${name} === ${quoted(kind)}`);
    else if (kind === 'number') this.demand(`Number.isFinite(${name})`);
    else if (kind === 'date') this.demand(`${name} instanceof Date && !Number.isNaN(${name}.getTime())`);
    else if (kind === 'list') this.demand(`Array.isArray(${name})`);
    else if (kind === 'object')
      this.demand(`typeof ${name} === "object" && ${name} !== null && !Array.isArray(${name})`);
    else if (kind === 'choice') this.demand(`${this.constant(shape.values)}.includes(${name})`);
    else if (kind !== 'any') unsupported();
    for (const rule of shape.rules) this.demand(this.test(rule, name));
  }

  /** Returns `undefined` if the shape is not supported, or if Node forbids code generation from strings. */
  static compile<Result>(
    root: Shape,
    write: (code: CodeWriter) => string,
    otherParameter = '',
  ): Compiled<Result> | undefined {
    const code = new CodeWriter(root);
    try {
      code.add(`return ${write(code)};`);
      const names = code.constants.map((_, index) => `c${index}`);
      return new Function(
        ...names,
        `"use strict"; return (value, ${otherParameter}) => {\n${code.lines.join('\n')}\n};`,
      )(...code.constants);
    } catch (error) {
      if (error === UNSUPPORTED || error instanceof EvalError) return undefined;
      throw error;
    }
  }

  private test(rule: Rule, name: string): string {
    if (rule.kind === 'integer') return `Number.isSafeInteger(${name})`;
    if (rule.kind === 'pattern') return `${this.constant(rule.pattern)}.test(${name})`;
    return `${name}${rule.kind.endsWith('Length') ? '.length' : ''} ${rule.kind.startsWith('min') ? '>=' : '<='} ${Number(rule.limit)}`;
  }
}
