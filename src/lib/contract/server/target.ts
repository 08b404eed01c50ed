import { SluiceError } from '../../reactive/index.ts';
import { leavesOf, type RequestPredicate } from '../../routing/index.ts';

export const invalid = (endpoint: unknown, problem: string): SluiceError =>
  new SluiceError('SLUICE_INVALID_CONTRACT', `The endpoint ${endpoint} ${problem}`);

/** The one method and the one path of an endpoint's predicate. */
export function targetOf(predicate: RequestPredicate<string>): { readonly method: string; readonly template: string } {
  const leaves = leavesOf(predicate.condition);
  const [method, ...otherMethods] = leaves.flatMap((leaf) => (leaf.kind === 'method' ? leaf.methods : []));
  const [pattern, ...otherPatterns] = leaves.flatMap((leaf) => (leaf.kind === 'path' ? [leaf.pattern] : []));
  if (method === undefined || pattern === undefined || otherMethods.length + otherPatterns.length > 0) {
    throw invalid(predicate, 'must have one method and one path');
  }
  return { method, template: pattern.template };
}
