import * as v from 'valibot';

const MIN_COST = 4;
/** bcrypt ignores what follows, so two longer passwords could share a hash. */
const MAX_PASSWORD_BYTES = 72;

function faultOf(hash: string, maxCost: number): string | undefined {
  if (hash.startsWith('$2x$')) return 'Unsupported hash: $2x$ marks the output of a faulty implementation';
  if (!/^\$2[aby]\$/.test(hash)) return 'Malformed hash: a bcrypt hash begins with $2a$, $2b$ or $2y$';
  if (hash.length !== 60)
    return `Malformed hash: a bcrypt hash has 60 characters, and this has ${hash.length < 60 ? 'fewer' : 'more'}`;
  if (!/^.{4}\d\d\$[./A-Za-z\d]{53}$/.test(hash))
    return 'Malformed hash: expected a two-digit cost, $, and 53 of ./A-Za-z0-9';
  const cost = Number(hash.slice(4, 6));
  if (cost < MIN_COST) return `Malformed hash: its cost is below ${MIN_COST}`;
  return cost > maxCost ? `Hash too costly: its cost is above the limit of ${maxCost}` : undefined;
}

/** A hash as databases and other programs keep it: padded, or marked as Spring Security does. */
function storedHash(maxCost: number): v.GenericSchema<string, string> {
  return v.pipe(
    v.string(),
    v.transform((stored) => stored.trim().replace(/^\{bcrypt\}\s*/i, '')),
    v.rawCheck(({ dataset, addIssue }) => {
      const message = dataset.typed ? faultOf(dataset.value, maxCost) : undefined;
      if (message) addIssue({ message });
    }),
  );
}

export type CheckRequest = v.GenericSchema<{ raw: string; secured: string }>;

/** `raw` has no length limit here: a long password that was stored by its first 72 bytes must still match. */
export function checkRequest(maxCost: number): CheckRequest {
  return v.object({ raw: v.string(), secured: storedHash(maxCost) });
}

export const HashRequest: v.GenericSchema<{ raw: string }> = v.object({
  raw: v.pipe(
    v.string(),
    v.maxBytes(MAX_PASSWORD_BYTES, `Too long: bcrypt takes at most ${MAX_PASSWORD_BYTES} bytes of UTF-8`),
    v.excludes('\0', 'Has a NUL character, at which other bcrypt programs would end the password'),
  ),
});
