import { leavesOf, type Route, targetsOf } from '../../routing/index.ts';

/** One method on one path template that a route answers. */
export interface Operation {
  readonly method: string;
  readonly template: string;
  readonly route: Route;
}

const DESCRIBABLE = ['GET', 'PUT', 'POST', 'DELETE', 'OPTIONS', 'HEAD', 'PATCH', 'TRACE'];
const WITHOUT_METHOD = ['GET', 'PUT', 'POST', 'DELETE', 'PATCH'];

/** OpenAPI has no wildcards, so each becomes a parameter. */
function nameWildcards(template: string): string {
  let count = 0;
  return template.replaceAll('{*', '{').replace(/\*+|\?+/g, () => `{wildcard${++count}}`);
}

/** A route with no path at all cannot be described, and is left out. */
export function operationsOf(route: Route): Operation[] {
  return targetsOf(route.nests, route.condition).flatMap(({ methods = WITHOUT_METHOD, template }) =>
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
