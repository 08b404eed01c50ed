import { styleText } from 'node:util';

type Fields = Record<string, unknown>;

const COLOURS = { debug: 'gray', info: 'green', warn: 'yellow', error: 'red' } as const;

/** Escapes control characters, so that a client's text cannot send commands to the terminal. */
const escapeControls = (text: string): string =>
  text.replace(/\p{Cc}/gu, (code) => `\\x${code.charCodeAt(0).toString(16).padStart(2, '0')}`);

const shown = (value: unknown): string =>
  escapeControls(typeof value === 'string' && /^[^\s"]+$/.test(value) ? value : JSON.stringify(value));

function traceOf(error: unknown): string[] {
  if (typeof error !== 'object' || error === null) return error === undefined ? [] : [shown(error)];
  const { stack, message, cause } = error as Fields;
  const [first, ...rest] = traceOf(cause);
  const causes = first === undefined ? [] : [`Caused by ${first}`, ...rest];
  return [
    ...String(stack ?? message)
      .split('\n')
      .map(escapeControls),
    ...causes,
  ];
}

function parse(line: string): Fields | undefined {
  try {
    const fields = JSON.parse(line);
    return Object.hasOwn(COLOURS, fields.level) && !Number.isNaN(Date.parse(fields.time)) ? fields : undefined;
  } catch {
    return undefined;
  }
}

/** Formats a line of `jsonLogger` for people to read. Any other line stays as it is. */
export function readable(line: string): string {
  const parsed = parse(line);
  if (parsed === undefined) return line;
  const { time, level, msg, err, ...fields } = parsed;
  const paint = (colour: Parameters<typeof styleText>[0], text: string): string =>
    process.env.NO_COLOR ? text : styleText(colour, text);
  const head = [
    paint('gray', new Date(time as string).toTimeString().slice(0, 8)),
    paint(COLOURS[level as keyof typeof COLOURS], String(level).padEnd(5)),
    escapeControls(String(msg)),
    ...Object.entries(fields).map(([name, value]) => paint('gray', `${escapeControls(name)}=`) + shown(value)),
  ];
  return [head.join(' '), ...traceOf(err)].join('\n  ');
}
