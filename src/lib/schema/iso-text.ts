const ZERO = 0x30;
const DAY = 86_400_000;
/** The first millisecond of the year 10,000, from which a year is written with a sign. */
const YEAR_10_000 = 253_402_300_800_000;

const digit = (value: number, place: number): number => ZERO + (((value / place) | 0) % 10);

/** Gives what a usual date's `toJSON` gives, several times as fast. For any other date it gives `undefined`. */
export function isoTextOf(date: Date): string | undefined {
  const time = date.getTime();
  if (
    !(time >= 0 && time < YEAR_10_000) ||
    date.toJSON !== Date.prototype.toJSON ||
    date.toISOString !== Date.prototype.toISOString
  )
    return undefined;
  const days = Math.floor(time / DAY);
  const ms = (time - days * DAY) | 0;
  const [hour, minute, second] = [(ms / 3_600_000) | 0, ((ms / 60_000) | 0) % 60, ((ms / 1000) | 0) % 60];
  // The calendar repeats every 400 years. A year that begins in March has its leap day at its end.
  const sinceYear0 = (days + 719_468) | 0;
  const inEra = sinceYear0 % 146_097;
  const years = ((inEra - ((inEra / 1460) | 0) + ((inEra / 36_524) | 0) - ((inEra / 146_096) | 0)) / 365) | 0;
  const inYear = inEra - (365 * years + (years >> 2) - ((years / 100) | 0));
  const fromMarch = ((5 * inYear + 2) / 153) | 0;
  const day = inYear - (((153 * fromMarch + 2) / 5) | 0) + 1;
  const month = fromMarch < 10 ? fromMarch + 3 : fromMarch - 9;
  const year = ((sinceYear0 / 146_097) | 0) * 400 + years + (month <= 2 ? 1 : 0);
  // One flat string is much cheaper to send than a chain of joined pieces.
  // biome-ignore format: each line is one part of "2030-01-02T03:04:05.678Z"
  return String.fromCharCode(
    digit(year, 1000), digit(year, 100), digit(year, 10), digit(year, 1),
    0x2d, digit(month, 10), digit(month, 1),
    0x2d, digit(day, 10), digit(day, 1),
    0x54, digit(hour, 10), digit(hour, 1),
    0x3a, digit(minute, 10), digit(minute, 1),
    0x3a, digit(second, 10), digit(second, 1),
    0x2e, digit(ms, 100), digit(ms, 10), digit(ms, 1), 0x5a,
  );
}
