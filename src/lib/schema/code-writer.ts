import { partsOf, type Rule, type Shape, shapesIn } from './shape.ts';

/** Every key and text reaches generated code through this, and every other constant by reference. */
export const quoted = (text: string): string => JSON.stringify(text);

/** Thrown while code is written, at a shape that only the general way can handle. */
const UNSUPPORTED = Symbol('unsupported');

export function unsupported(): never {
  throw UNSUPPORTED;
}

/** Such a key is found on every object, or means something to JSON. */
export const isSpecialKey = (key: string): boolean => key in Object.prototype || key === 'toJSON';

export type Compiled<Result> = (value: unknown) => Result | undefined;

/** Gathers the body of one function of `value`. At any doubt the function gives `undefined`, and the general way decides. */
export class CodeWriter {
  private readonly lines: string[] = [];
  private readonly constants: unknown[] = [];
  private variables = 0;
  private readonly uses = new Map<Shape | undefined, number>();

  private constructor(root: Shape) {
    for (const part of shapesIn(root, 'skip').flatMap(partsOf)) this.uses.set(part, (this.uses.get(part) ?? 0) + 1);
  }

  /** A part that is used in several places gets a function of its own. Written out at each, it could grow exponentially. */
  isShared(shape: Shape): boolean {
    return (this.uses.get(shape) ?? 0) > 1 && partsOf(shape).length > 0;
  }

  /** Calls another function that gives `undefined` at any doubt, and gives the name of its result. */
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

  /** Demands a shape's own type and rules, and nothing of what it holds. */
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

  /** It is `undefined` if the shape is not supported, or if Node allows no code from strings. */
  static compile<Result>(root: Shape, write: (code: CodeWriter) => string): Compiled<Result> | undefined {
    const code = new CodeWriter(root);
    try {
      code.add(`return ${write(code)};`);
      const names = code.constants.map((_, index) => `c${index}`);
      return new Function(...names, `"use strict"; return (value) => {\n${code.lines.join('\n')}\n};`)(
        ...code.constants,
      );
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
