import { percentDecode } from '../../http/index.ts';
import type { Condition } from './condition.ts';
import type { PathPattern } from './path-pattern.ts';

/**
 * The paths that a route could match: `steps`, where `undefined` is any one segment, and then nothing more
 * if it is `exact`. It may cover more than the route does, and never less.
 */
interface Shape {
  readonly steps: readonly (string | undefined)[];
  readonly ending: 'exact' | 'open' | 'unknown';
}

/** More alternatives than this are not worth telling apart. */
const MOST_SHAPES = 64;

function extend(shape: Shape, pattern: PathPattern, asPrefix: boolean): Shape[] {
  if (shape.ending !== 'open') return [shape];
  if (pattern.rest?.at === 'start') return [{ steps: shape.steps, ending: 'unknown' }];
  const own = pattern.segments.map((segment) => (typeof segment === 'string' ? segment : undefined));
  const steps = [...shape.steps, ...own];
  if (pattern.rest) return [{ steps, ending: 'unknown' }];
  if (asPrefix) return [{ steps: own.at(-1) === '' ? steps.slice(0, -1) : steps, ending: 'open' }];
  if (pattern.text !== '/' && pattern.text !== '') return [{ steps, ending: 'exact' }];
  return [
    { steps: shape.steps, ending: 'exact' },
    { steps: [...shape.steps, ''], ending: 'exact' },
  ];
}

function shapesOf(condition: Condition, shapes: readonly Shape[], asPrefix: boolean): readonly Shape[] {
  if (condition.kind === 'path') return shapes.flatMap((shape) => extend(shape, condition.pattern, asPrefix));
  if (condition.kind === 'and') return shapesOf(condition.right, shapesOf(condition.left, shapes, asPrefix), asPrefix);
  if (condition.kind !== 'or') return shapes;
  const either = [
    ...new Set([...shapesOf(condition.left, shapes, asPrefix), ...shapesOf(condition.right, shapes, asPrefix)]),
  ];
  return either.length <= MOST_SHAPES ? either : shapes.map(({ steps }) => ({ steps, ending: 'unknown' }));
}

class Branch {
  readonly literal = new Map<string, Branch>();
  any: Branch | undefined = undefined;
  /** Routes, by position, for paths that end here. */
  readonly exact: number[] = [];
  /** Routes for every path that gets this far. */
  readonly open: number[] = [];

  grow(step: string | undefined): Branch {
    const branch = (step === undefined ? this.any : this.literal.get(step)) ?? new Branch();
    if (step === undefined) this.any = branch;
    else this.literal.set(step, branch);
    return branch;
  }

  collect(segments: readonly string[], depth: number, found: readonly number[]): readonly number[] {
    let routes = inOrder(found, this.open);
    const segment = segments[depth];
    if (segment === undefined) return inOrder(routes, this.exact);
    if (this.literal.size > 0) routes = this.literal.get(segment)?.collect(segments, depth + 1, routes) ?? routes;
    return this.any ? this.any.collect(segments, depth + 1, routes) : routes;
  }
}

const NONE: readonly number[] = [];

function inOrder(a: readonly number[], b: readonly number[]): readonly number[] {
  if (a.length === 0 || b.length === 0) return a.length === 0 ? b : a;
  return [...new Set([...a, ...b])].sort((x, y) => x - y);
}

/** Splits at raw slashes and then decodes, so that `%2F` is data. A broken escape is a 400. */
export function splitPath(path: string): string[] {
  const segments: string[] = [];
  let start = 1;
  for (let end = path.indexOf('/', start); end >= 0; end = path.indexOf('/', start)) {
    segments.push(path.slice(start, end));
    start = end + 1;
  }
  segments.push(path.slice(start));
  return path.includes('%') ? segments.map((segment) => percentDecode(segment, 'path')) : segments;
}

export interface Lookup {
  readonly segments: readonly string[];
  /** The positions of the routes worth trying, in the order of their declaration. */
  readonly candidates: readonly number[];
}

/** Narrows the routes down by path, so that their number hardly matters. It never decides a match itself. */
export function indexRoutes(
  routes: readonly { readonly nests: readonly Condition[]; readonly condition: Condition }[],
): (path: string) => Lookup {
  const root = new Branch();
  const plainPaths: string[] = [];
  routes.forEach(({ nests, condition }, position) => {
    const prefixes = nests.reduce(
      (shapes: readonly Shape[], nest) => shapesOf(nest, shapes, true),
      [{ steps: [], ending: 'open' }],
    );
    for (const { steps, ending } of shapesOf(condition, prefixes, false)) {
      const branch = steps.reduce((parent, step) => parent.grow(step), root);
      const list = ending === 'exact' ? branch.exact : branch.open;
      if (list.at(-1) !== position) list.push(position);
      if (ending === 'exact' && steps.every((step) => step !== undefined && !step.includes('%')))
        plainPaths.push(`/${steps.join('/')}`);
    }
  });

  const walk = (path: string): Lookup => {
    const segments = splitPath(path);
    return { segments, candidates: root.collect(segments, 0, NONE) };
  };
  const known = new Map(plainPaths.map((path) => [path, walk(path)]));
  return (path) => known.get(path) ?? walk(path);
}
