import { type Passwords, UnusableHashError } from '../../lib/passwords/index.ts';
import { type Entry, entriesOf, looksLikeHeader, looksLikeRow } from './export.ts';
import { UnreadableExportError } from './tables.ts';

const MOST_LISTED = 20;
/** The lengths that Argon2's libraries write by default. A cut at one of these lengths leaves stray bits in most rows, which are refused. */
const USUAL_KEY_BYTES = [16, 32, 64];
const NAME_THE_COLUMN = 'It has several fields. Name the one that holds the hash: audit --column NAME';

export interface AuditOptions {
  /**
   * The column or field that holds the hash. Without it, each line is one hash.
   *
   * A table needs its header in the first 64 KiB, and a row may have 1 MiB. Name a nested JSON field as `account.hash`.
   */
  readonly column: string | undefined;
  /** Unusual lengths of Argon2 keys that the user knows to be whole. */
  readonly keyBytes: readonly number[];
}

type Counts = [current: number, due: number, refused: number];

export interface Report {
  /** The report's text, which never contains a hash. */
  readonly text: string;
  /** False if a line was refused or may be cut, or if there was no hash at all, as after a query that failed. */
  readonly isSound: boolean;
}

function tableOf(byFormat: ReadonlyMap<string, Counts>, total: readonly number[]): string[] {
  const row = (name: string, cells: readonly (string | number)[]): string =>
    name.padEnd(24) + cells.map((cell) => String(cell).padStart(17)).join('');
  const rows = [...byFormat]
    .sort(([a], [b]) => a.localeCompare(b, 'en'))
    .map(([format, counts]) => row(format, counts));
  return [row('format', ['current', 'due for renewal', 'refused']), ...rows, row('total', total)];
}

async function reportOn(passwords: Passwords, entries: AsyncIterable<Entry>, options: AuditOptions): Promise<Report> {
  const byFormat = new Map<string, Counts>();
  const unusualKeys = new Map<number, { readonly firstLine: number; readonly count: number }>();
  const wholeKeyBytes = new Set([...USUAL_KEY_BYTES, ...options.keyBytes]);
  const [notes, listed]: [string[], string[]] = [[], []];
  let withoutHash = 0;
  const count = (format: string, column: 0 | 1 | 2): void => {
    if (!byFormat.has(format)) byFormat.set(format, [0, 0, 0]);
    (byFormat.get(format) as Counts)[column]++;
  };

  function refuse(format: string, line: number, reason: string): void {
    count(format, 2);
    if (listed.length < MOST_LISTED) listed.push(`line ${line}: ${reason}`);
  }

  function judge(value: string, line: number): void {
    try {
      const { format, isDue, argon2KeyBytes: bytes } = passwords.inspect(value);
      if (bytes === undefined || wholeKeyBytes.has(bytes)) return count(format, isDue ? 1 : 0);
      const seen = unusualKeys.get(bytes) ?? { firstLine: line, count: 0 };
      unusualKeys.set(bytes, { ...seen, count: seen.count + 1 });
    } catch (error) {
      if (!(error instanceof UnusableHashError)) throw error;
      const isList = options.column === undefined;
      if (isList && looksLikeRow(value)) return refuse('unknown', line, NAME_THE_COLUMN);
      const isFirst = byFormat.size + unusualKeys.size + notes.length === 0;
      if (isList && isFirst && looksLikeHeader(value, error.format)) notes.push(`Line ${line} was taken as a header.`);
      else refuse(error.format, line, error.message);
    }
  }

  for await (const entry of entries) {
    if ('fault' in entry) refuse('unknown', entry.line, entry.fault);
    else if (entry.value === '') withoutHash++;
    else judge(entry.value, entry.line);
  }
  if (withoutHash > 0) notes.push(`Rows with no hash: ${withoutHash}.`);
  if (byFormat.size + unusualKeys.size === 0)
    return { text: [...notes, 'The input has no hash.'].join('\n'), isSound: false };
  const total = [0, 1, 2].map((column) =>
    [...byFormat.values()].reduce((sum, counts) => sum + (counts[column] as number), 0),
  );
  const doubts = [...unusualKeys].map(
    ([bytes, { firstLine, count }]) =>
      `${bytes} bytes: ${count}, first on line ${firstLine}. If such a user can log in, confirm the length with --key-bytes ${bytes}`,
  );
  const section = (title: string, lines: readonly string[]): string[] =>
    lines.length === 0 ? [] : ['', title, ...lines];
  const text = [
    ...notes,
    ...tableOf(byFormat, total),
    ...section('Not counted: Argon2 keys of an unusual length, which a narrow column may have cut:', doubts),
    ...section('The first refused lines:', listed),
  ].join('\n');
  return { text, isSound: total[2] === 0 && doubts.length === 0 };
}

/** Sorts the hashes of an export by what a login would do with them. It hashes nothing, and keeps only counts. */
export async function audit(
  passwords: Passwords,
  input: AsyncIterable<Uint8Array>,
  options: AuditOptions,
): Promise<Report> {
  try {
    return await reportOn(passwords, await entriesOf(input, options.column), options);
  } catch (error) {
    if (!(error instanceof UnreadableExportError)) throw error;
    return { text: error.message, isSound: false };
  }
}
