import type { Logger } from '../logging/index.ts';
import { checkOptions, invalidArgument } from '../reactive/index.ts';

/** The most work that a stored hash may ask for. A hash above a ceiling is refused, and is not checked. */
export interface Ceilings {
  /** bcrypt's cost. 18 by default. */
  readonly bcryptCost: number;
  /** PBKDF2's iterations, counted over all the blocks of its key. 10,000,000 by default. */
  readonly pbkdf2Iterations: number;
  /** Argon2's `t`. 16 by default. */
  readonly argon2Passes: number;
  /** scrypt's `p`. 16 by default. */
  readonly scryptParallelism: number;
  /** The cost of `$P$`, `$H$` and `$S$`. 20 by default. */
  readonly phpassCost: number;
  /** The rounds of `$5$` and `$6$`. 1,000,000 by default. */
  readonly shaCryptRounds: number;
  /** The maximum memory in MiB for one Argon2 or scrypt hash, and for all hashes that run at once. 256 by default. */
  readonly memoryMiB: number;
}

/** How new hashes are made, and how much work the threads take on. */
export interface PasswordsOptions {
  /**
   * The algorithm for new and renewed hashes. `bcrypt` by default.
   *
   * A login always renews PBKDF2, phpass, `crypt`, argon2d and wrapped digests. With `bcrypt`, it also renews bcrypt
   * below `cost`, and Argon2 or scrypt under 16 MiB that does not meet OWASP's settings. With `argon2id`, it renews all
   * bcrypt, Argon2 below OWASP's settings or below your raised settings, and scrypt under 19 MiB. New argon2id hashes
   * have one lane.
   */
  readonly algorithm?: 'bcrypt' | 'argon2id' | undefined;
  /** bcrypt's cost, from 4 to 31. Each step doubles the time. 12 by default. */
  readonly cost?: number | undefined;
  /** The memory of a new argon2id hash, in MiB. 19 is both the default and the minimum. */
  readonly argon2MemoryMiB?: number | undefined;
  /** The number of passes of a new argon2id hash. 2 is both the default and the minimum. */
  readonly argon2Passes?: number | undefined;
  /**
   * Lines of `id:key`, where each key is 32 bytes in base64. The first key encrypts each new hash. Do not lose a key:
   * users whose hashes it encrypted could no longer log in.
   *
   * An unknown key id or a damaged value is an error, and never counts as a wrong password. A pepper makes a hash a
   * third longer, and adds up to 85 characters. If an old system applied an HMAC as its own pepper, normalize the
   * password before that HMAC only if the old system did.
   */
  readonly peppers?: string | readonly string[] | undefined;
  /** `native` is a faster bcrypt with the same results, but a cancelled hash runs to its end. `bcryptjs` by default. */
  readonly engine?: 'bcryptjs' | 'native' | undefined;
  /** Overrides the default ceilings. */
  readonly ceilings?: Partial<Ceilings> | undefined;
  /** The name that error messages use for each ceiling, such as the name of your setting for that ceiling. */
  readonly ceilingNames?: Readonly<Partial<Record<keyof Ceilings, string>>> | undefined;
  /** The maximum number of threads. By default, one thread for each core. */
  readonly threads?: number | undefined;
  /** How many calls may wait for a thread. When the queue is full, a new call fails with 503. 1,000 by default. */
  readonly queueLimit?: number | undefined;
  /** The milliseconds that a call may wait before it fails with a 503. 5,000 by default. */
  readonly queueTimeout?: number | undefined;
  /** Logs a failure to upgrade a hash. The login still succeeds. */
  readonly logger?: Logger | undefined;
}

/** The options that govern hashing, with their defaults filled in. */
export interface Policy {
  readonly algorithm: 'bcrypt' | 'argon2id';
  readonly cost: number;
  readonly kibibytes: number;
  readonly passes: number;
  readonly ceilings: Ceilings;
  readonly ceilingNames: NonNullable<PasswordsOptions['ceilingNames']>;
}

function checkRange(name: string, value: number, least: number, most: number): void {
  if (!Number.isInteger(value) || value < least || value > most)
    throw invalidArgument(`${name} must be a whole number from ${least} to ${most}`);
}

const CEILINGS = [
  'bcryptCost',
  'pbkdf2Iterations',
  'argon2Passes',
  'scryptParallelism',
  'phpassCost',
  'shaCryptRounds',
  'memoryMiB',
] as const;

export function policyOf(options: PasswordsOptions): Policy {
  checkOptions('passwords', options, [
    'algorithm',
    'cost',
    'argon2MemoryMiB',
    'argon2Passes',
    'peppers',
    'engine',
    'ceilings',
    'ceilingNames',
    'threads',
    'queueLimit',
    'queueTimeout',
    'logger',
  ]);
  checkOptions('The ceilings option of passwords', options.ceilings, CEILINGS);
  checkOptions('The ceilingNames option of passwords', options.ceilingNames, CEILINGS);
  const {
    algorithm = 'bcrypt',
    cost = 12,
    argon2MemoryMiB = 19,
    argon2Passes: passes = 2,
    engine = 'bcryptjs',
    ceilingNames = {},
  } = options;
  if (algorithm !== 'bcrypt' && algorithm !== 'argon2id') throw invalidArgument('algorithm must be bcrypt or argon2id');
  if (engine !== 'bcryptjs' && engine !== 'native') throw invalidArgument('engine must be bcryptjs or native');
  const given = Object.entries(options.ceilings ?? {}).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) checkRange(`ceilings.${name}`, value, 1, 2 ** 31);
  const ceilings: Ceilings = {
    bcryptCost: 18,
    pbkdf2Iterations: 10_000_000,
    argon2Passes: 16,
    scryptParallelism: 16,
    phpassCost: 20,
    shaCryptRounds: 1_000_000,
    memoryMiB: 256,
    ...Object.fromEntries(given),
  };
  // A new hash above a ceiling could never be checked.
  checkRange('cost', cost, 4, Math.min(31, ceilings.bcryptCost));
  checkRange('argon2MemoryMiB', argon2MemoryMiB, 19, ceilings.memoryMiB);
  checkRange('argon2Passes', passes, 2, ceilings.argon2Passes);
  return { algorithm, cost, kibibytes: argon2MemoryMiB * 1024, passes, ceilings, ceilingNames };
}
