import { HttpError } from '../http/index.ts';
import { checkOptions, invalidArgument, Mono, type Single } from '../reactive/index.ts';
import type { WorkerPool } from '../workers/index.ts';
import { checkCeilings } from './ceilings.ts';
import { createCounters, metricsOf } from './counters.ts';
import { type BareDigest, DIGEST_BYTES, malformed, UnusableHashError } from './formats/format.ts';
import { parseHash, type StoredHash, unpadded } from './formats/index.ts';
import { MOST_SALT_BYTES, writeWrapped } from './formats/wrapped.ts';
import { createHasher } from './hasher.ts';
import { type PasswordsOptions, policyOf } from './options.ts';
import { createPeppers } from './peppers.ts';
import { decoyOf, methodOf, renewalOf } from './policy.ts';
import { normalized, spellingsOf } from './spellings.ts';

/** The outcome of a login. */
export interface Verdict {
  /** Whether the password is the right one. */
  readonly matches: boolean;
  /** A better hash of the same password. Store it instead of the old hash, but only if the stored hash is unchanged. */
  readonly upgraded?: string;
}

/** A stored hash or digest that `wrap` protects without knowing the password. */
export interface Wrapping {
  /** A bare digest in hex if `digest` is given, and otherwise any supported hash. */
  readonly secured: string;
  /** The function that made the bare digest, from `prefix + password + suffix`. */
  readonly digest?: BareDigest['digest'] | undefined;
  /** The salt that the old system put before the password. */
  readonly prefix?: string | undefined;
  /** The salt that the old system put after the password. */
  readonly suffix?: string | undefined;
}

/**
 * Password hashing on worker threads. An unusable stored hash fails with `UnusableHashError`, and is never reported as
 * a wrong password.
 */
export interface Passwords extends Pick<WorkerPool<unknown>, 'stats' | 'close'> {
  /** Makes a hash of a password of any length, from its Unicode form NFC. */
  hash(raw: string): Single<string>;
  /**
   * Checks a login, trying each Unicode form of the password. For an unknown user, pass `null` as `secured`: the check
   * then takes as long as for a wrong password.
   *
   * Each Unicode form that differs costs one more check. A password with over 30 combining marks in a row is used only
   * as typed. A password of over 1,024 bytes never matches SHA-crypt, and for md5crypt and phpass the limit is 4,096
   * bytes.
   *
   * A plain bcrypt hash compares the first 72 bytes. If a password of 72 bytes or more, or with a NUL, matches one, the
   * upgraded hash stays plain bcrypt of the same bytes under either algorithm.
   *
   * For the hashes of WordPress, phpBB and Drupal, the password is trimmed and escaped as those programs do. A login
   * with a space at either end does not upgrade them.
   */
  verify(raw: string, secured: string | null | undefined): Single<Verdict>;
  /** Checks a password as `verify` does, but never upgrades the hash. */
  check(raw: string, secured: string): Single<boolean>;
  /**
   * Hashes a bare digest with the current algorithm. For any other hash, it only applies the current pepper.
   *
   * A wrapped digest with up to 128 bytes of salt fits in 512 characters.
   */
  wrap(wrapping: Wrapping): Single<string>;
  /**
   * Returns a hash's format, and whether a login would upgrade the hash. It does no hashing, and throws for an unusable
   * hash. Argon2 allows a key of any length, so only an unusual `argon2KeyBytes` shows that its hash was cut.
   *
   * A bcrypt hash may have white space around it, and `$2x$` is refused. Truncation cannot always be detected for
   * Argon2, Spring's scrypt and ASP.NET's version 3. A truncated Argon2 hash matches no password.
   */
  inspect(secured: string): { readonly format: string; readonly isDue: boolean; readonly argon2KeyBytes?: number };
  /**
   * Counts of checks, renewals and refusals, for `metrics({ more })`.
   *
   * `password_checks_total` has the labels `format` (`none` for unknown users) and `outcome` (`match` or `mismatch`).
   * `password_renewals_total` counts `renewed` and `failed`, and `password_refusals_total` has the label `reason`.
   */
  metrics(): string;
}

interface Opened extends StoredHash {
  readonly hash: string;
  readonly isCurrent: boolean;
}

function text(name: string, value: unknown): string {
  if (typeof value === 'string') return value;
  throw invalidArgument(`${name} must be a string`);
}

function bareDigestOf({ secured, digest, prefix = '', suffix = '' }: Wrapping): [BareDigest, hex: string] {
  if (digest === undefined || !/^(md5|sha1|sha256|sha512)$/.test(digest))
    throw invalidArgument('digest must be md5, sha1, sha256 or sha512');
  const [hex, length] = [unpadded(text('secured', secured)), DIGEST_BYTES[digest] * 2];
  if (hex.length !== length || !/^[\da-f]+$/i.test(hex))
    throw malformed(`a bare ${digest} digest has ${length} hexadecimal digits`);
  if (Buffer.byteLength(text('prefix', prefix) + text('suffix', suffix)) > MOST_SALT_BYTES)
    throw malformed(`its prefix and suffix have more than ${MOST_SALT_BYTES} bytes together`);
  return [{ digest, prefix, suffix }, hex.toLowerCase()];
}

/**
 * Hashes and checks passwords on worker threads, which start when they are first needed. Add the result to the
 * service's `resources`, so that the threads are closed at shutdown.
 *
 * A cancelled call leaves the queue. A running bcryptjs, phpass, md5crypt or SHA-crypt hash stops after 100 ms, and
 * other hashes keep their thread and memory until they finish. If a thread dies, only its own call fails, and the
 * thread is replaced.
 *
 * @example
 * ```ts
 * import { passwords } from 'sluice/passwords';
 *
 * const hashing = passwords({ algorithm: 'argon2id' });
 * const secured = await hashing.hash('correct horse');
 * const { matches, upgraded } = await hashing.verify('correct horse', secured);
 * ```
 */
export function passwords(options: PasswordsOptions = {}): Passwords {
  const policy = policyOf(options);
  const [hasher, peppers, counters] = [createHasher(options, policy), createPeppers(options.peppers), createCounters()];
  const nobody: StoredHash = { format: 'none', recipe: decoyOf(methodOf(policy, '')) };

  function counted<T>(read: () => T): T {
    try {
      return read();
    } catch (error) {
      if (error instanceof UnusableHashError) counters.refusals.add({ reason: error.reason });
      throw error;
    }
  }

  function open(secured: string): Opened {
    const opened = peppers.open(unpadded(text('secured', secured)));
    return { ...opened, ...parseHash(opened.hash) };
  }

  const openToCheck = (secured: string): Opened =>
    counted(() => {
      const opened = open(secured);
      checkCeilings(opened, policy);
      return opened;
    });

  const matching = ({ format, recipe }: StoredHash, raw: string): Mono<string> =>
    hasher
      .findMatch(recipe, spellingsOf(text('raw', raw)))
      .doOnSuccess((found) => counters.checks.add({ format, outcome: found === undefined ? 'mismatch' : 'match' }));

  function renewing({ format, recipe, hash, isCurrent }: Opened, password: string): Single<Verdict> {
    const renewal = renewalOf(recipe, password, policy);
    if (renewal === undefined && isCurrent) return Mono.just({ matches: true });
    return (renewal ? hasher.hash(renewal.method, renewal.password) : Mono.just(hash))
      .map((renewed): Verdict => ({ matches: true, upgraded: peppers.seal(renewed) }))
      .doOnNext(() => counters.renewals.add({ format, outcome: 'renewed' }))
      .doOnError((error) => {
        counters.renewals.add({ format, outcome: 'failed' });
        // A full queue fails with an HttpError, which is normal under load and is not logged.
        if (!(error instanceof HttpError)) options.logger?.error({ err: error }, 'renewing a hash failed');
      })
      .onErrorReturn({ matches: true });
  }

  function hash(raw: string): Single<string> {
    const password = normalized(text('raw', raw));
    return hasher.hash(methodOf(policy, password), password).map(peppers.seal);
  }

  function wrap(wrapping: Wrapping): Single<string> {
    checkOptions('wrap', wrapping, ['secured', 'digest', 'prefix', 'suffix']);
    if ([wrapping.digest, wrapping.prefix, wrapping.suffix].some((part) => part !== undefined)) {
      const [bare, hex] = counted(() => bareDigestOf(wrapping));
      return hasher.hash(methodOf(policy, hex), hex).map((inner) => peppers.seal(writeWrapped(bare, inner)));
    }
    // The ceilings are not checked here, because a hash above a ceiling needs the current pepper too.
    const { hash, isCurrent } = counted(() => open(wrapping.secured));
    return Mono.just(isCurrent ? unpadded(wrapping.secured) : peppers.seal(hash));
  }

  function verify(raw: string, secured: string | null | undefined): Single<Verdict> {
    const opened = secured === null || secured === undefined ? undefined : openToCheck(secured);
    return matching(opened ?? nobody, raw)
      .flatMap((password) => (opened ? renewing(opened, password) : Mono.empty()))
      .defaultIfEmpty({ matches: false });
  }

  return {
    hash: (raw) => Mono.defer(() => hash(raw)),
    verify: (raw, secured) => Mono.defer(() => verify(raw, secured)),
    check: (raw, secured) =>
      Mono.defer(() =>
        matching(openToCheck(secured), raw)
          .map(() => true)
          .defaultIfEmpty(false),
      ),
    wrap: (wrapping) => Mono.defer(() => wrap(wrapping)),
    inspect(secured) {
      const { format, recipe, isCurrent } = openToCheck(secured);
      const isDue = !isCurrent || renewalOf(recipe, '', policy) !== undefined;
      return {
        format,
        isDue,
        ...(recipe.kind === 'argon2' && { argon2KeyBytes: Buffer.byteLength(recipe.key, 'base64') }),
      };
    },
    metrics: () => metricsOf(counters),
    stats: hasher.stats,
    close: hasher.close,
  };
}
