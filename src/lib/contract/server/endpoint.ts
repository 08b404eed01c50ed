import { type HandlerResult, leavesOf, RequestPredicate, type ServerRequest } from '../../routing/index.ts';
import type { AnySchema, Contract, InferInput, InputOf, ResponsesOf } from '../contract.ts';
import { type TypedHandler, withInput } from './input.ts';
import { checkContract, checkVariables } from './mistakes.ts';
import { responseFilter } from './responses.ts';
import { invalid, targetOf } from './target.ts';

/**
 * A handler that receives the request and the validated input, and may return only the responses in its contract.
 * `Response` is the first type parameter, so that a type error shows the allowed responses first.
 */
export type EndpointHandler<Response, Input, Variables extends string> = (
  request: ServerRequest<Variables>,
  input: Input,
) => HandlerResult<Response>;

/** A predicate with a contract. Pass it to `route` or `clientFor`. `openApi` describes the endpoints of a router. */
export interface Endpoint<C extends Contract = Contract, Variables extends string = string>
  extends RequestPredicate<
    Variables,
    EndpointHandler<ResponsesOf<C>[keyof C['responses'] & number], InputOf<C>, Variables>
  > {
  /** The contract that was passed to `endpoint`. You can reuse its schemas in tests or in other endpoints. */
  readonly contract: C;
  /** The HTTP method, such as `GET`. */
  readonly method: string;
  /**
   * The path without its regular expressions, such as `/users/{id}`. It is relative to any `nest` prefix or base URL.
   */
  readonly template: string;
  /**
   * This field exists only for the type checker. `Required` makes TypeScript compare two endpoints by their members.
   * Otherwise it demands equal contracts, and refuses one that only adds a `summary`.
   */
  readonly contractType?: Required<C>;
}

/** The type of an endpoint's handler. Use this type to declare a handler separately from its route. */
export type HandlerOf<E extends { readonly types: { readonly handler: unknown } }> = E['types']['handler'];

type UnknownKeys<C> = Exclude<keyof C, keyof Contract>;
type UnknownVariables<C, Variables> = C extends { readonly path: infer S extends AnySchema }
  ? Exclude<string extends keyof InferInput<S> ? never : keyof InferInput<S>, Variables>
  : never;

/**
 * Makes an unknown key or path variable a type error. It is an indexed type and not a conditional type, so that a
 * generic function which passes on any `C extends Contract` still compiles.
 */
type WithoutMistakes<C, Variables> = {
  readonly none: unknown;
  readonly key: { readonly [Key in UnknownKeys<C>]: { readonly 'a contract has no such key': Key } };
  readonly variable: { readonly path: { readonly 'the pattern has no such variable': UnknownVariables<C, Variables> } };
}[C extends unknown
  ? [UnknownKeys<C>] extends [never]
    ? [UnknownVariables<C, Variables>] extends [never]
      ? 'none'
      : 'variable'
    : 'key'
  : never];

/**
 * Attaches schemas to a predicate of one method and one path, such as `GET('/users/{id}')`.
 *
 * Each variable of the `path` schema must be in the pattern, or you get a type error and `toHttpHandler` throws. If a
 * parent route supplies the variable, write `GET('/posts' as string)`.
 *
 * @example
 * ```ts
 * import { route, ServerResponse } from 'sluice';
 * import { endpoint, POST } from 'sluice/contract';
 * import * as v from 'valibot';
 *
 * const double = endpoint(POST('/double'), { body: v.number(), responses: { 200: v.number() } });
 * route(double, (_, { body }) => ServerResponse.ok().bodyValue(body * 2));
 * ```
 */
export function endpoint<Variables extends string, C extends Contract>(
  predicate: RequestPredicate<Variables>,
  contract: C & NoInfer<WithoutMistakes<C, Variables>>,
): Endpoint<C, Variables> {
  if (predicate.binding) throw invalid(predicate, 'already has a contract, which would be lost with its auth');
  const target = targetOf(predicate);
  const types = leavesOf(predicate.condition).flatMap((leaf) =>
    leaf.kind === 'accept' || leaf.kind === 'contentType' ? leaf.types : [],
  );
  checkContract(
    predicate,
    contract,
    types.some(({ essence }) => !/json|form|event-stream/.test(essence)),
  );

  const described = new RequestPredicate<Variables, HandlerOf<Endpoint<C, Variables>>>(predicate.condition, {
    contract,
    bind: (handler) => withInput(predicate, contract, handler as TypedHandler),
    innermostFilter(isExact, variables) {
      checkVariables(predicate, contract, variables);
      return responseFilter(predicate, contract, isExact);
    },
  });
  return Object.assign(described, { contract, ...target });
}
