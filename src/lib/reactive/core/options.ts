import { closestMatch } from 'leven';
import { invalidArgument } from './errors.ts';

/** Makes the call fail to compile if the list leaves out an option, which would then be refused. */
type Complete<Options, Listed> = [Exclude<keyof Options, Listed>] extends [never]
  ? unknown
  : { readonly missing: Exclude<keyof Options, Listed> };

function nearest(key: string, known: readonly string[]): string | undefined {
  const wanted = key.toLowerCase();
  // Prefixes are tried first, because a longer word, such as `authentication` for `auth`, has a large edit distance.
  return known.find((name) => wanted.startsWith(name.toLowerCase())) ?? closestMatch(key, known);
}

/**
 * Throws if `options` has a key that is not in `names`. A misspelt option would otherwise be ignored, and with it the
 * protection that it was meant to turn on.
 *
 * @param owner The public name that took the options, for the message.
 */
export function checkOptions<Options extends object, const Name extends keyof Options & string>(
  owner: string,
  options: Options | undefined,
  names: readonly Name[] & Complete<Options, Name>,
): void {
  if (options === undefined) return;
  const known: readonly string[] = names;
  if (typeof options !== 'object' || options === null || Array.isArray(options))
    throw invalidArgument(`${owner} takes its options as an object, with the keys ${known.join(', ')}`);
  for (const key of Object.keys(options))
    if (!known.includes(key))
      throw invalidArgument(
        `${owner} has no option "${key}". The nearest one is "${nearest(key, known)}". It takes ${known.join(', ')}`,
      );
}
