import { percentDecode } from '../../http/index.ts';
import type { Condition } from './condition.ts';
import type { PathPattern } from './path-pattern.ts';

/**
 * The paths that a route could match. Each step is a literal segment, or `undefined` for any segment. An `exact`
 * outline ends after its steps. An outline may cover more paths than its route does, but never fewer.
 */
interface PathOutline {
  readonly steps: readonly (string | undefined)[];
  readonly ending: 'exact' | 'open' | 'unknown';
}

/** Bounds the outlines of one route, because each `or` can double their number. */
const MOST_OUTLINES = 64;

function extend(outline: PathOutline, pattern: PathPattern, asPrefix: boolean): PathOutline[] {
  if (outline.ending !== 'open') return [outline];
  if (pattern.rest?.at === 'start') return [{ steps: outline.steps, ending: 'unknown' }];
  const own = pattern.segments.map((segment) => (typeof segment === 'string' ? segment : undefined));
  const steps = [...outline.steps, ...own];
  if (pattern.rest) return [{ steps, ending: 'unknown' }];
  if (asPrefix) return [{ steps: own.at(-1) === '' ? steps.slice(0, -1) : steps, ending: 'open' }];
  if (pattern.text !== '/' && pattern.text !== '') return [{ steps, ending: 'exact' }];
  return [
    { steps: outline.steps, ending: 'exact' },
    { steps: [...outline.steps, ''], ending: 'exact' },
  ];
}

function outlinesOf(condition: Condition, outlines: readonly PathOutline[], asPrefix: boolean): readonly PathOutline[] {
  if (condition.kind === 'path') return outlines.flatMap((outline) => extend(outline, condition.pattern, asPrefix));
  if (condition.kind === 'and')
    return outlinesOf(condition.right, outlinesOf(condition.left, outlines, asPrefix), asPrefix);
  if (condition.kind !== 'or') return outlines;
  const either = [
    ...new Set([...outlinesOf(condition.left, outlines, asPrefix), ...outlinesOf(condition.right, outlines, asPrefix)]),
  ];
  return either.length <= MOST_OUTLINES ? either : outlines.map(({ steps }) => ({ steps, ending: 'unknown' }));
}

class Branch {
  readonly literal = new Map<string, Branch>();
  any: Branch | undefined = undefined;
  /** The positions of the routes whose paths end at this branch. */
  readonly exact: number[] = [];
  /** The positions of the routes that may match any path through this branch. */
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

/** Splits before it decodes, so that `%2F` stays inside its segment. An invalid escape causes a 400. */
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

/**
 * Builds a tree that finds the candidate routes for a path, so that more routes hardly slow a request. The candidates'
 * matchers still decide the match.
 */
export function indexRoutes(
  routes: readonly { readonly nests: readonly Condition[]; readonly condition: Condition }[],
): (path: string) => Lookup {
  const root = new Branch();
  const plainPaths: string[] = [];
  routes.forEach(({ nests, condition }, position) => {
    const prefixes = nests.reduce(
      (outlines: readonly PathOutline[], nest) => outlinesOf(nest, outlines, true),
      [{ steps: [], ending: 'open' }],
    );
    for (const { steps, ending } of outlinesOf(condition, prefixes, false)) {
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
