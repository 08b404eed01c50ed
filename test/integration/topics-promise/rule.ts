// Messages are numbered in the order in which their publishing began, so the numbers are also the clock.

/**
 * Between two resets, a subscriber gets exactly the stored messages, in order, from the moment when its response began.
 * Gives the first step of `history` that breaks this rule, in words. `stored` is the topic's ledger.
 */
export function breachOf(history, stored, { mayRepeatAfterReset = false } = {}) {
  const places = new Map(stored.map((message, place) => [message, place]));
  // `loadedAt` is set until the first message after a start or a reset. `last` is the place of the last message.
  let [loadedAt, last] = [undefined, -1];

  function faultOf(message) {
    const place = places.get(message);
    if (place === undefined) return 'was never stored';
    if (place <= last) return 'is repeated or out of order';
    const owed = loadedAt === undefined ? last + 1 : stored.findIndex((other) => other > loadedAt);
    return owed >= 0 && place > owed ? `skips ${stored[owed]}` : undefined;
  }

  for (const [index, { kind, at, message }] of history.entries()) {
    if (kind === 'message') {
      const fault = faultOf(message);
      if (fault) return `${message} ${fault}: ${JSON.stringify(history.slice(Math.max(0, index - 5), index + 2))}`;
      [loadedAt, last] = [undefined, places.get(message)];
    } else {
      loadedAt = at;
      if (kind !== 'reset' || mayRepeatAfterReset) last = -1;
    }
  }
  return undefined;
}
