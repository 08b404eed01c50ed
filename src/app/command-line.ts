import { exitOnFailure, readSettings } from '../lib/service/index.ts';
import { type AuditOptions, audit } from './audit/audit.ts';
import { configuredPasswords } from './passwords/configured.ts';
import { Settings } from './settings.ts';

const ROUTES = `A password service. It is set up by environment variables, and takes no options but --help and --version.
With the command audit, it reads one hash on each line of standard input, and says which are current, due for renewal or refused.
  audit --column NAME   reads that column of CSV, TSV or NDJSON
  audit --key-bytes N   confirms that Argon2 keys of this unusual length are whole

Routes:
  POST /verify        {"raw", "secured" or null} gives {"matches"}, and "upgraded" for a weak hash
  POST /check         {"raw", "secured"} gives 200 if they match, and 417 if not
  POST /hash          {"raw"} gives {"secured"}
  POST /wrap          {"secured", "digest", "prefix", "suffix"} protects a bare digest; {"secured"} alone gets the current pepper
  GET  /health, /ready, /metrics, /openapi.json
`;

function help(): string {
  const meanings: Record<keyof Settings, string> = {
    HOST: 'The address to listen on',
    PORT: '0 picks a free port',
    TLS_CERT_FILE: 'A certificate in PEM, to serve HTTPS',
    TLS_KEY_FILE: 'Its private key in PEM',
    HTTP_ENGINE: 'uws or node',
    HTTP2: 'true serves HTTP/2 too, on the node engine',
    HTTP2_RESETS_PER_SECOND: 'how many requests one HTTP/2 connection may cancel each second',
    KEEP_ALIVE_TIMEOUT_MS: 'How long an idle connection stays open, on the node engine',
    TRUSTED_PROXIES: 'The addresses or ranges of your own proxies, separated by commas',
    DETECT_BLOCKING: 'off, watch, warn or throw',
    LOG_LEVEL: 'debug, info, warn, error or silent',
    SHUTDOWN_DELAY_MS: 'How long to go on serving after SIGTERM',
    SHUTDOWN_TIMEOUT_MS: 'How long to wait for accepted requests after that',
    AUTH_TOKEN: 'The bearer tokens that the POST routes and /metrics take, one on each line; or AUTH_TOKEN_FILE',
    ALLOW_ANONYMOUS: 'true lets other machines call the service with no token',
    PEPPERS: 'Lines of id:key that encrypt the hashes, the current one first; or PEPPERS_FILE',
    ARGON2_MEMORY_MB: 'The memory of new argon2id hashes',
    ARGON2_PASSES: 'The passes of new argon2id hashes',
    SHA_CRYPT_MAX_ROUNDS: 'The ceiling for a stored SHA-crypt hash',
    HASH_ALGORITHM: 'bcrypt or argon2id, for new and renewed hashes',
    HASH_ENGINE: 'bcryptjs or native',
    BCRYPT_COST: 'The cost of new bcrypt hashes',
    BCRYPT_MAX_COST: 'The ceiling for a stored bcrypt hash',
    PBKDF2_MAX_ITERATIONS: 'The ceiling for a stored PBKDF2 hash',
    ARGON2_MAX_PASSES: "The ceiling for a stored Argon2 hash's t",
    SCRYPT_MAX_PARALLELISM: "The ceiling for a stored scrypt hash's p",
    PHPASS_MAX_COST: 'The ceiling for a stored phpass hash',
    HASH_MEMORY_MB: 'The most memory of one hash, and of all that run at once',
    HASH_THREADS: 'The most threads; one for each core by default',
    QUEUE_LIMIT: 'How many requests may wait for a thread',
    QUEUE_TIMEOUT_MS: 'How long one may wait',
  };
  const lines = Object.entries(Settings.entries).map(
    ([name, { default: usual }]) =>
      `  ${`${name}${usual ? `=${usual}` : ''}`.padEnd(32)}${meanings[name as keyof Settings]}`,
  );
  return `${ROUTES}\nSettings, with their defaults:\n${lines.join('\n')}`;
}

/** The build writes the version to `dist/package.json`, because the image has no other package.json. */
function version(): string {
  return JSON.parse(process.getBuiltinModule('node:fs').readFileSync(`${import.meta.dirname}/../package.json`, 'utf8'))
    .version;
}

function auditOptionsIn(args: readonly string[]): AuditOptions | undefined {
  try {
    const { values } = process.getBuiltinModule('node:util').parseArgs({
      args: [...args],
      options: { column: { type: 'string' }, 'key-bytes': { type: 'string', multiple: true } },
    });
    const keyBytes = (values['key-bytes'] ?? []).map(Number);
    const isValid = values.column?.trim() !== '' && keyBytes.every((bytes) => Number.isInteger(bytes) && bytes > 0);
    return isValid ? { column: values.column, keyBytes } : undefined;
  } catch {
    // The message of parseArgs shows the argument, which may be a hash.
    return undefined;
  }
}

async function runAudit(args: readonly string[]): Promise<void> {
  const options = auditOptionsIn(args);
  if (options === undefined) {
    console.error('audit takes only --column NAME and --key-bytes NUMBER. It reads standard input: audit < hashes.txt');
    process.exitCode = 2;
    return;
  }
  if (process.stdin.isTTY) console.error('Type one hash on each line, and end with Ctrl-D. Or run: audit < hashes.txt');
  const { text, isSound } = await audit(configuredPasswords(readSettings(Settings)), process.stdin, options);
  // After an unreadable start, the rest of the input would keep the process waiting.
  process.stdin.destroy();
  console.log(text);
  process.exitCode = isSound ? 0 : 1;
}

function refuseArgument(argument: string): void {
  // Only an option's name is shown, because a value may be a secret.
  const shown = /^--[a-z][\w-]*|^-[a-z]/i.exec(argument)?.[0] ?? 'that was given';
  console.error(`The argument ${shown} is unknown. Settings are environment variables, which --help lists`);
  process.exitCode = 2;
}

/** Does what the arguments ask for, in place of serving. */
export function runCommand(args: readonly string[]): void {
  const [first = '', ...rest] = args;
  if (args.includes('--help')) console.log(help());
  else if (args.includes('--version')) console.log(version());
  else if (first === 'audit') runAudit(rest).catch(exitOnFailure);
  else refuseArgument(first);
}
