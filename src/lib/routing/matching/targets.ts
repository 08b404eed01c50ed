import type { Condition } from './condition.ts';

/** One path that a route answers, with the methods that the route accepts on that path. */
export interface RouteTarget {
  /** The HTTP methods, or `undefined` if the route accepts any method. */
  readonly methods: readonly string[] | undefined;
  /**
   * The path pattern without its regular expressions, such as `/users/{id}`. It is `undefined` if the route accepts any
   * path.
   */
  readonly template: string | undefined;
}

function join(prefix: string | undefined, template: string): string {
  const base = prefix?.replace(/\/$/, '') ?? '';
  return base + (template === '/' && base !== '' ? '' : template) || '/';
}

/** Applies a condition to a target. A route's paths each begin at `prefix`, but a nest's paths follow one another. */
function narrow(target: RouteTarget, condition: Condition, prefix: string | undefined, isNest: boolean): RouteTarget[] {
  switch (condition.kind) {
    case 'method':
      return [{ ...target, methods: condition.methods.filter((method) => target.methods?.includes(method) ?? true) }];
    case 'path':
      return [{ ...target, template: join(isNest ? target.template : prefix, condition.pattern.template) }];
    case 'and':
      return narrow(target, condition.left, prefix, isNest).flatMap((left) =>
        narrow(left, condition.right, prefix, isNest),
      );
    case 'or':
      return [condition.left, condition.right].flatMap((side) => narrow(target, side, prefix, isNest));
    default:
      return [target];
  }
}

export function targetsOf(nests: readonly Condition[], condition: Condition): RouteTarget[] {
  const everything: RouteTarget[] = [{ methods: undefined, template: undefined }];
  return nests
    .reduce((targets, nest) => targets.flatMap((target) => narrow(target, nest, undefined, true)), everything)
    .flatMap((target) => narrow(target, condition, target.template, false));
}
