import { type Condition, leavesOf, type Route } from '../routing/index.ts';

/** One method on one path template that a route answers. */
export interface Operation {
  readonly method: string;
  readonly template: string;
  readonly route: Route;
}

interface Reach {
  readonly methods: readonly string[] | undefined;
  readonly template: string | undefined;
}

const DESCRIBABLE = ['GET', 'PUT', 'POST', 'DELETE', 'OPTIONS', 'HEAD', 'PATCH', 'TRACE'];
const WITHOUT_METHOD = ['GET', 'PUT', 'POST', 'DELETE', 'PATCH'];

function join(prefix: string | undefined, template: string): string {
  const base = prefix?.replace(/\/$/, '') ?? '';
  return base + (template === '/' && base !== '' ? '' : template) || '/';
}

/** `prefix` is where the paths of this condition begin; in a nest they follow one another instead. */
function narrow(reach: Reach, condition: Condition, prefix: string | undefined, isNest: boolean): Reach[] {
  switch (condition.kind) {
    case 'method':
      return [{ ...reach, methods: condition.methods.filter((method) => reach.methods?.includes(method) ?? true) }];
    case 'path':
      return [{ ...reach, template: join(isNest ? reach.template : prefix, condition.pattern.template) }];
    case 'and':
      return narrow(reach, condition.left, prefix, isNest).flatMap((left) =>
        narrow(left, condition.right, prefix, isNest),
      );
    case 'or':
      return [condition.left, condition.right].flatMap((side) => narrow(reach, side, prefix, isNest));
    default:
      return [reach];
  }
}

/** OpenAPI has no wildcards, so each becomes a parameter. */
function nameWildcards(template: string): string {
  let count = 0;
  return template.replaceAll('{*', '{').replace(/\*+|\?+/g, () => `{wildcard${++count}}`);
}

/** A route with no path at all cannot be described, and is left out. */
export function operationsOf(route: Route): Operation[] {
  const everything: Reach[] = [{ methods: undefined, template: undefined }];
  const nested = route.nests.reduce(
    (reaches, nest) => reaches.flatMap((reach) => narrow(reach, nest, undefined, true)),
    everything,
  );
  return nested
    .flatMap((reach) => narrow(reach, route.condition, reach.template, false))
    .flatMap(({ methods = WITHOUT_METHOD, template }) =>
      template === undefined
        ? []
        : methods
            .filter((method) => DESCRIBABLE.includes(method))
            .map((method) => ({ method, template: nameWildcards(template), route })),
    );
}

/** The media types that a route's predicates name. */
export function typesOf({ nests, condition }: Route, kind: 'accept' | 'contentType'): string[] | undefined {
  const types = [...nests, condition]
    .flatMap(leavesOf)
    .flatMap((leaf) => (leaf.kind === kind ? leaf.types.map(({ essence }) => essence) : []));
  return types.length === 0 ? undefined : types;
}
