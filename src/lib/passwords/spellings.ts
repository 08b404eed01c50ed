/** Normalizing sorts each run of combining marks in quadratic time, on the event loop. No language needs over 30 in a row. */
const TOO_MANY_MARKS = /\p{M}{31}/u;

/** The spelling that is used for a new hash. Keyboards differ in whether `ü` is one character or two. */
export const normalized = (password: string): string =>
  TOO_MANY_MARKS.test(password) ? password : password.normalize('NFC');

/**
 * The spellings that a check tries. A stored hash may have been made from the password as some keyboard typed it, which
 * is often NFD. An ASCII password has one spelling.
 */
export function spellingsOf(password: string): string[] {
  if (TOO_MANY_MARKS.test(password)) return [password];
  return [...new Set([password, password.normalize('NFC'), password.normalize('NFD')])];
}
