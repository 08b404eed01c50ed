// In a query, a zone's unescaped plus sign has become a space.
const ISO_8601 =
  /^((?:\d{4}|[+-]\d{6})-\d\d-(\d\d))(?:[T ](\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?)(Z|[+ -]\d\d(?::?\d\d)?)?)?$/i;

const AS_JSON_WRITES =
  /^[1-9]\d{3}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d\.\d{3}Z$/;
const ZERO = 0x30;

const pairAt = (text: string, at: number): number => (text.charCodeAt(at) - ZERO) * 10 + text.charCodeAt(at + 1) - ZERO;

/** Reads the usual form several times as fast as `new Date`. It gives `undefined` for any other text. */
function usualDateFrom(text: string): Date | undefined {
  if (!AS_JSON_WRITES.test(text)) return undefined;
  const day = pairAt(text, 8);
  const clock = (pairAt(text, 11) * 60 + pairAt(text, 14)) * 60 + pairAt(text, 17);
  const ms = clock * 1000 + pairAt(text, 20) * 10 + text.charCodeAt(22) - ZERO;
  const date = new Date(Date.UTC(pairAt(text, 0) * 100 + pairAt(text, 2), pairAt(text, 5) - 1, day) + ms);
  // Every month has 28 days.
  return day <= 28 || date.getUTCDate() === day ? date : undefined;
}

/** A time without a zone is in UTC, so that it means the same on every machine. */
export function dateFrom(text: string): Date | string {
  const usual = usualDateFrom(text);
  if (usual) return usual;
  const [, day, dayOfMonth, time = '00:00', zone = 'Z'] = ISO_8601.exec(text.trim()) ?? [];
  // Date would turn the 30th of February into a day in March.
  if (day === undefined || new Date(`${day}T00:00Z`).getUTCDate() !== Number(dayOfMonth)) return text;
  const offset = zone
    .toUpperCase()
    .replace(
      /^([+ -])(\d\d):?(\d\d)?$/,
      (_, sign, hours, minutes = '00') => `${sign === '-' ? '-' : '+'}${hours}:${minutes}`,
    );
  const date = new Date(`${day}T${time.replace(',', '.')}${offset}`);
  return Number.isNaN(date.getTime()) ? text : date;
}
