import { parseWeightedList } from '../http/index.ts';
import { Context, type ContextKey, invalidArgument } from '../reactive/index.ts';
import { checking, type Filter } from '../routing/index.ts';
import { memoized } from '../support/index.ts';
import { changingHeaders } from './header-change.ts';
import { varyingBy } from './vary.ts';

/** The key for the language that the `locale` filter chose. Read it with `request.attribute` or from the Context. */
export const requestLocale: ContextKey<string> = Context.key('locale');

const MOST_RANGES = 20;
const LONGEST_TAG = 40;

/** The language ranges of `Accept-Language`, the most wanted first. */
const preferences = memoized((header): readonly { range: string; weight: number }[] =>
  parseWeightedList(header, MOST_RANGES)
    .map(({ value, weight }) => ({ range: value.slice(0, LONGEST_TAG).replaceAll('_', '-'), weight }))
    .sort((a, b) => b.weight - a.weight),
);

const isWithin = (range: string, tag: string): boolean => `${tag.toLowerCase()}-`.startsWith(`${range}-`);

/** `de-CH` is served by `de-CH`, else by `de`, else by `de-DE`. */
function closest(range: string, tags: readonly string[]): string | undefined {
  if (range === '*') return tags[0];
  const found = tags.find((tag) => tag.toLowerCase() === range) ?? tags.find((tag) => isWithin(range, tag));
  return found ?? (range.includes('-') ? closest(range.slice(0, range.lastIndexOf('-')), tags) : undefined);
}

/** Chooses one of the supported languages from `Accept-Language`. The first language is the default. */
export function locale(...supported: readonly [string, ...string[]]): Filter {
  if (supported.length === 0 || !supported.every((tag) => /^[a-z]{2,8}(-[a-z\d]{1,8})*$/i.test(tag))) {
    throw invalidArgument('locale takes language tags such as en or pt-BR');
  }
  const varying = changingHeaders(varyingBy('Accept-Language'));
  return checking((request, effects) => {
    const wanted = preferences(request.headers.get('accept-language') ?? '');
    // The most specific range that covers a tag says whether it is refused.
    const bySpecificity = wanted.toSorted((a, b) => b.range.length - a.range.length);
    const allowed = supported.filter((tag) => bySpecificity.find(({ range }) => isWithin(range, tag))?.weight !== 0);
    const chosen =
      wanted.flatMap(({ range, weight }) => (weight > 0 && closest(range, allowed)) || [])[0] ??
      allowed[0] ??
      supported[0];
    effects.editWith(Context.of(requestLocale, chosen)).attributes = request.attributes.put(requestLocale, chosen);
    return void effects.onResponse(varying);
  });
}
