const DAY = '(?:Mon|Tues?|Wed(?:nes)?|Thu(?:rs)?|Fri|Sat(?:ur)?|Sun)(?:day)?';
const TIME = '(?<time>\\d\\d:\\d\\d:\\d\\d)';
const MONTH = '(?<month>Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)';

/**
 * The three date formats of RFC 9110, 5.6.7. The first pattern covers two formats, and their Java and Python variants.
 */
const FORMS = [
  `^${DAY}, (?<day>\\d\\d?)[ -]${MONTH}[ -](?<year>\\d\\d|\\d{4}) ${TIME} (?:GMT|UTC|[+-]0000)$`,
  `^${DAY} ${MONTH} +(?<day>\\d\\d?) ${TIME} (?<year>\\d{4})$`,
].map((form) => new RegExp(form, 'i'));

/** Returns epoch milliseconds, or NaN if the text is not an HTTP date. `Date.parse` alone would accept `9999`. */
export function parseHttpDate(text: string | undefined): number {
  const parts = text === undefined ? undefined : FORMS.map((form) => form.exec(text)?.groups).find(Boolean);
  if (parts === undefined) return Number.NaN;
  const millis = Date.parse(`${parts.day} ${parts.month} ${parts.year} ${parts.time} GMT`);
  return new Date(millis).getUTCDate() === Number(parts.day) ? millis : Number.NaN;
}
