// Finds the hashes in an export: a list with one on each line, or a column of CSV, TSV or NDJSON.
import { toUtf8 } from '../../lib/http/index.ts';
import { Flux, HttpError } from '../../lib/index.ts';
import { fieldOf, headerIn, type Row, rowsOf, UnreadableExportError } from './tables.ts';

/** One line of the export: its hash as `value`, which is empty for a user with no password, or a `fault`. */
export type Entry = { readonly line: number } & ({ readonly value: string } | { readonly fault: string });

/** The header must be within this many characters of the start. */
const HEAD_LENGTH = 64 * 1024;

/** psql's rule and row count, and Excel's line that names the separator. */
const DECORATION = /^(-[-+]*|sep=.?|\(\d+ \p{L}+\))?$/u;
const JSON_LINE = /^[ \t]*\{ *"[^"]+" *:.*\},?[ \t]*$/m;
const NULL = /^(\\N|null)$/i;
/** Quotes, and the separators that a spreadsheet writes for empty columns. No hash begins or ends with these characters. */
const AROUND_VALUE = /^[\s,;"']+|(?<![\s,;"'])[\s,;"']+$/g;

/** Decodes the input by its byte-order mark, since PowerShell and Excel write UTF-16. */
async function* textOf(input: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  try {
    for await (const chunk of toUtf8(Flux.from(input), undefined)) yield decoder.decode(chunk, { stream: true });
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
    throw new UnreadableExportError('The input is not valid UTF-8 or UTF-16. Export it again as UTF-8.');
  }
  yield decoder.decode();
}

/** Returns the start of the text, and the whole text including that start. */
async function peek(chunks: AsyncGenerator<string>): Promise<{ head: string; text: AsyncIterable<string> }> {
  let head = '';
  while (head.length < HEAD_LENGTH) {
    const { done, value } = await chunks.next();
    if (done) break;
    head += value;
  }
  async function* text(): AsyncIterable<string> {
    yield head;
    yield* chunks;
  }
  return { head, text: text() };
}

function entryOf(line: number, cell: string): Entry {
  const value = cell.replace(AROUND_VALUE, '');
  return { line, value: NULL.test(value) ? '' : value };
}

async function* ofList(rows: AsyncIterable<Row>, headerLine: number): AsyncIterable<Entry> {
  for await (const { line, cells } of rows) {
    const text = cells.join('').replace(AROUND_VALUE, '');
    if (line > headerLine && !DECORATION.test(text)) yield entryOf(line, text);
  }
}

async function* ofJsonLines(rows: AsyncIterable<Row>, column: string): AsyncIterable<Entry> {
  let [hasBegun, isFound] = [false, false];
  for await (const { line, cells } of rows) {
    const text = cells.join('').trim();
    // A title may stand above the first object.
    hasBegun ||= text.includes('{');
    if (text === '' || !hasBegun) continue;
    let user: unknown;
    try {
      user = JSON.parse(text);
    } catch {
      yield { line, fault: 'It is not one whole JSON object' };
      continue;
    }
    const value = fieldOf(user, column);
    isFound ||= value !== undefined;
    if (typeof value === 'string' || value === undefined || value === null) yield entryOf(line, value ?? '');
    else yield { line, fault: `Its ${column} is not a string. Name a field inside it as ${column}.NAME` };
  }
  if (!isFound) throw new UnreadableExportError(`No line has the field ${column}.`);
}

async function* ofTable(head: string, text: AsyncIterable<string>, column: string): AsyncIterable<Entry> {
  const header = await headerIn(head, column);
  // In a table of one column, the commas of an Argon2 hash separate nothing.
  if (header.cells.length === 1) return yield* ofList(rowsOf(text), header.line);
  for await (const { line, cells } of rowsOf(text, header.delimiter)) {
    if (line <= header.line || DECORATION.test(cells.join('').trim())) continue;
    const cell = cells[header.index];
    // Joined exports repeat their header.
    if (cell === header.cells[header.index]) continue;
    if (cells.some((each) => each.startsWith('"') && /[\r\n]/.test(each)))
      yield { line, fault: 'A quote opens here and takes in the rows that follow' };
    else if (cell === undefined || cells.slice(header.cells.length).some((each) => each.trim() !== ''))
      yield { line, fault: `It has ${cells.length} fields, and the header has ${header.cells.length}` };
    else yield entryOf(line, cell);
  }
}

export async function entriesOf(input: AsyncIterable<Uint8Array>, column?: string): Promise<AsyncIterable<Entry>> {
  const { head, text } = await peek(textOf(input));
  if (/^\s*(\[\s*\{|\{\s*[\r\n]|\{\s*"users"\s*:\s*\[)/.test(head))
    throw new UnreadableExportError(
      "The input is one JSON document. Put each user on a line, as jq -c '.[]' or jq -c '.users[]' does, and use --column NAME.",
    );
  if (column === undefined || head.trim() === '') return ofList(rowsOf(text), 0);
  return JSON_LINE.test(head) ? ofJsonLines(rowsOf(text), column) : ofTable(head, text, column);
}

/** Whether a line of a list is JSON or has separators. The commas between a hash's parameters do not count. */
export function looksLikeRow(value: string): boolean {
  return /^\{\s*"|[;\t|]|,(?![a-z]+=|[a-z]?$)/.test(value);
}

/** A column's name has a word such as `password`. Or else, unlike nearly every hash, it has no inner digits and no known format. */
export function looksLikeHeader(value: string, format: string): boolean {
  if (!/^[\p{L}_?][\p{L}\d_ .?()-]{0,70}$/u.test(value)) return false;
  if (/pass|hash|pwd|digest/i.test(value)) return true;
  return format === 'unknown' && /^\D+(md5|sha\d+|\d)?$/i.test(value) && !/^[\da-f]{16,}$/i.test(value);
}
