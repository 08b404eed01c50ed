// Rows, headers and fields. csv-parse does the parsing.
import { type CsvError, type Options, parse } from 'csv-parse';

/** Its message holds no value from the input. */
export class UnreadableExportError extends Error {}

export interface Row {
  /** The line on which the row begins. */
  readonly line: number;
  readonly cells: readonly string[];
}

export interface Header extends Row {
  readonly delimiter: string;
  /** The index of the column that was asked for. */
  readonly index: number;
}

const DELIMITERS = [',', '\t', ';', '|'];
const LINE_ENDS = ['\r\n', '\n', '\r'];
const LINE_END = /\r\n|\n|\r/g;
const LONGEST_ROW_MIB = 1;

/** With no delimiter, each line is a row of one cell, and quotes mean nothing. */
export async function* rowsOf(
  text: AsyncIterable<string> | readonly string[],
  delimiter?: string,
  options: Options = {},
): AsyncIterable<Row> {
  const parser = parse({
    // A line's end is found first, so as a delimiter it splits nothing.
    ...(delimiter === undefined ? { delimiter: '\n', quote: false } : { delimiter, relax_quotes: true }),
    record_delimiter: LINE_ENDS,
    relax_column_count: true,
    max_record_size: LONGEST_ROW_MIB * 2 ** 20,
    ...options,
  });
  // An error of the input destroys the parser, so the loop below throws it.
  process.getBuiltinModule('node:stream').pipeline(text, parser, () => {});
  let line = 1;
  try {
    for await (const cells of parser as AsyncIterable<string[]>) {
      yield { line, cells };
      line += cells.reduce((sum, cell) => sum + (cell.match(LINE_END)?.length ?? 0), 1);
    }
  } catch (error) {
    const { code, records } = error as CsvError;
    const row = `Row ${Number(records) + 1}`;
    if (code === 'CSV_QUOTE_NOT_CLOSED') throw new UnreadableExportError(`${row} has a quote that is never closed.`);
    if (code !== 'CSV_MAX_RECORD_SIZE') throw error;
    throw new UnreadableExportError(
      `${row} is longer than ${LONGEST_ROW_MIB} MiB, or has a quote that is never closed.`,
    );
  }
}

/** `Password Hash`, `password_hash` and `passwordHash` are one name. */
const plainName = (name: string): string =>
  name
    .normalize()
    .toLowerCase()
    .replace(/[\s_"'#-]/g, '');

const filledCells = ({ cells }: Row): number => cells.filter((cell) => cell.trim() !== '').length;

/** Finds the header. A row that names the column beside other columns is preferred, so that a title above the header is skipped. */
export async function headerIn(head: string, column: string): Promise<Header> {
  const isNamed = (cell: string): boolean => plainName(cell) === plainName(column);
  const found: Header[] = [];
  // The head may end inside quotes, and a wrong delimiter pairs quotes wrongly.
  for (const delimiter of DELIMITERS)
    for await (const row of rowsOf([head], delimiter, { skip_records_with_error: true })) {
      const index = row.cells.findIndex(isNamed);
      if (index >= 0) found.push({ ...row, delimiter, index });
      if (index >= 0 && filledCells(row) > 1) break;
    }
  const [header] = found.sort((a, b) => filledCells(b) - filledCells(a) || b.cells.length - a.cells.length);
  if (header === undefined)
    throw new UnreadableExportError(
      `No header names the column ${column}. The input must be NDJSON, or have a header with commas, tabs, semicolons or | between its names.`,
    );
  if (header.cells.filter(isNamed).length > 1)
    throw new UnreadableExportError(`Line ${header.line} names the column ${column} more than once.`);
  return header;
}

/** A field of a JSON object. Dots lead into nested objects and arrays, as in `credentials.0.hash`. */
export function fieldOf(parent: unknown, path: string): unknown {
  if (typeof parent !== 'object' || parent === null) return undefined;
  const fields = new Map(Object.entries(parent));
  if (fields.has(path)) return fields.get(path);
  const [first = '', ...rest] = path.split('.');
  const [, value] = [...fields].find(([name]) => plainName(name) === plainName(first)) ?? [];
  return rest.length === 0 ? value : fieldOf(value, rest.join('.'));
}
