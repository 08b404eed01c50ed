/** A page sends few dates, so it leaves all of them to `JSON.stringify`, and downloads less. */
export const isoTextOf = (_: Date): string | undefined => undefined;
