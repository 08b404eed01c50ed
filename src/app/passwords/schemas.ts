import * as v from 'valibot';
import type { Settings } from '../settings.ts';
import { checkCeilings } from './ceilings.ts';
import { HashFault } from './formats/format.ts';
import { parseHash, type StoredHash } from './formats/index.ts';
import { BCRYPT_BYTES } from './policy.ts';

/** A hash in any known format, whose cost is within the ceilings. */
export function storedHash(settings: Settings): v.GenericSchema<string, StoredHash> {
  return v.pipe(
    v.string(),
    v.rawTransform(({ dataset, addIssue, NEVER }) => {
      try {
        const stored = parseHash(dataset.value);
        checkCeilings(stored.recipe, settings);
        return stored;
      } catch (error) {
        if (!(error instanceof HashFault)) throw error;
        addIssue({ message: error.message });
        return NEVER;
      }
    }),
  );
}

export function newPassword({ HASH_ALGORITHM }: Settings): v.GenericSchema<string, string> {
  if (HASH_ALGORITHM === 'argon2id') return v.string();
  return v.pipe(
    v.string(),
    v.maxBytes(BCRYPT_BYTES, `Too long: bcrypt takes at most ${BCRYPT_BYTES} bytes of UTF-8`),
    v.excludes('\0', 'Has a NUL character, at which other bcrypt programs would end the password'),
  );
}
