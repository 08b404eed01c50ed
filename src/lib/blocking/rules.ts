/** Names the blocking functions of one module or prototype. */
export interface BlockingRule {
  /** The prefix of each function's name in reports. */
  readonly label: string;
  /** The module or prototype that has the functions. The detector replaces the functions on this object. */
  readonly target: object;
  /** The names of the target's functions that block. */
  readonly names: readonly string[];
}

/** A reusable set of rules, such as those for one library. */
export interface BlockingIntegration {
  /**
   * The functions that block. The detector replaces them on their target, so the target must be writable. An ES module
   * is not writable.
   */
  readonly blocking?: readonly BlockingRule[] | undefined;
  /** Names of functions inside which blocking is allowed: `loadConfig`, or `Cache.warm` for a method. */
  readonly allowInside?: readonly string[] | undefined;
}

const COSTLY_CRYPTO = [
  'pbkdf2Sync',
  'scryptSync',
  'argon2Sync',
  'generateKeyPairSync',
  'generatePrimeSync',
  'checkPrimeSync',
];

function syncFunctionsOf(label: string, isWanted = (name: string): boolean => name.endsWith('Sync')): BlockingRule {
  const target = process.getBuiltinModule(label) as object;
  return { label, target, names: Object.keys(target).filter((name) => isWanted(name) && Reflect.get(target, name)) };
}

export function nodeRules(): BlockingIntegration {
  return {
    blocking: [
      { label: 'fs.realpathSync', target: process.getBuiltinModule('fs').realpathSync, names: ['native'] },
      syncFunctionsOf('fs'),
      syncFunctionsOf('child_process'),
      syncFunctionsOf('zlib'),
      syncFunctionsOf('crypto', (name) => COSTLY_CRYPTO.includes(name)),
      { label: 'Atomics', target: Atomics, names: ['wait'] },
    ],
    // A worker pool's first task reads a few small files to count the cores, and `compression` bounds its own work.
    allowInside: ['cpuQuota', 'compressShortBody'],
  };
}

/**
 * Whether the call writes to standard output or error. Loggers, such as `jsonLogger` and pino, do that synchronously so
 * that no line is lost, so it is allowed.
 */
export function isLogging(operation: string, args: readonly unknown[]): boolean {
  const [fd] = args;
  if (operation !== 'fs.writeSync' || typeof fd !== 'number') return false;
  if (fd === 1 || fd === 2) return true;
  // A logger may have opened the pipe of standard output under another file descriptor.
  const { fstatSync } = process.getBuiltinModule('node:fs');
  const target = fstatSync(fd);
  return target.isFIFO() && target.ino === fstatSync(1).ino;
}
