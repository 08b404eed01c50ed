import { type Logger, SluiceError } from '../lib/index.ts';
import type { Settings } from './settings.ts';

const LOOPBACK = /^(127(\.\d+){3}|localhost|\[?::1\]?)$/i;
const SHORTEST_TOKEN = 16;

/** The schema does not have this rule, because `audit` reads the same settings and listens nowhere. */
export function refuseOpenAccess({ HOST, AUTH_TOKEN, ALLOW_ANONYMOUS }: Settings): void {
  if (AUTH_TOKEN !== undefined || ALLOW_ANONYMOUS === 'true' || LOOPBACK.test(HOST)) return;
  throw new SluiceError(
    'SLUICE_INVALID_SETTING',
    'Bad setting AUTH_TOKEN: it is required, because HOST lets other machines reach the service. ' +
      'Set a token, as with: docker run -e AUTH_TOKEN=YOUR_TOKEN. ' +
      'Or serve anybody, as with: docker run -e ALLOW_ANONYMOUS=true',
  );
}

/** Weak values are useful in tests, so they only cause a warning. */
export function warnAboutWeakSettings({ AUTH_TOKEN, BCRYPT_COST }: Settings, logger: Logger): void {
  if (AUTH_TOKEN?.some(({ length }) => length < SHORTEST_TOKEN))
    logger.warn(
      {},
      `a token in AUTH_TOKEN has fewer than ${SHORTEST_TOKEN} characters; make one with: openssl rand -hex 32`,
    );
  if (BCRYPT_COST < 10)
    logger.warn({ cost: BCRYPT_COST }, 'BCRYPT_COST is under 10, so a stolen hash is quick to crack');
}
