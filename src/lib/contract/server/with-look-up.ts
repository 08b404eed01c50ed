import { invalidArgument } from '../../reactive/index.ts';
import { RequestPredicate } from '../../routing/index.ts';
import { Authentication, type Authenticator } from '../authentication.ts';
import type { Contract } from '../contract.ts';
import { authenticatorOf, type LookUp } from './authentication.ts';
import { endpoint } from './endpoint.ts';

/**
 * Supplies the look-up for an authentication that declares only its scheme. Returns copies of the endpoints, which can
 * be routed. If a filter needs the caller too, pass an `authentication` that has the look-up, and use its `of`.
 *
 * @example
 * ```ts
 * import { authentication, endpoint, GET, withLookUp } from 'sluice/contract';
 *
 * const user = authentication<string>({ type: 'apiKey', in: 'header', name: 'x-key' });
 * const shared = { ping: endpoint(GET('/ping'), { auth: user, responses: { 204: null } }) };
 * const { ping } = withLookUp(shared, user, (request) => request.headers.get('x-key') === 'demo' && 'Ada');
 * ```
 */
export function withLookUp<Endpoints extends object, Caller>(
  endpoints: Endpoints,
  declared: Authentication<Caller>,
  lookUp: LookUp<NoInfer<Caller>> | Authentication<NoInfer<Caller>>,
): Endpoints {
  const [open, ...others] = declared.authenticators;
  if (open === undefined || open.identify || others.length > 0)
    throw invalidArgument('withLookUp takes the result of authentication(scheme), which has no look-up yet');
  const supplied: readonly Authenticator[] =
    lookUp instanceof Authentication ? lookUp.authenticators : [authenticatorOf(open.scheme, lookUp)];
  if (lookUp instanceof Authentication && (lookUp.isOptional || lookUp.scopes.length > 0))
    throw invalidArgument('Put optional and withScopes in the contract, and not on the look-up');
  const copyOf = (each: unknown): unknown => {
    const contract = each instanceof RequestPredicate ? (each.binding?.contract as Contract | undefined) : undefined;
    if (!contract?.auth?.authenticators.includes(open)) return each;
    const auth = contract.auth.with(contract.auth.authenticators.flatMap((one) => (one === open ? supplied : one)));
    return endpoint(new RequestPredicate((each as RequestPredicate).condition), { ...contract, auth });
  };
  return Object.fromEntries(Object.entries(endpoints).map(([name, each]) => [name, copyOf(each)])) as Endpoints;
}
