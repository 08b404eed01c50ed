import { invalidArgument, SluiceError } from '../reactive/index.ts';
import { applied, checkSize, copyOf, NO_VALUES, type StoredRecord, type Values } from './record.ts';

/** A browser's session, as one request sees it. Changes are saved before the response is sent. */
export interface Session {
  /** Returns a copy of the value, or `undefined` if there is no value. To change the stored value, call `set`. */
  get(name: string): unknown;
  /** Stores a value, which must be JSON data. Setting `undefined` removes the value. */
  set(name: string, value: unknown): void;
  /** Removes one value. This does not end the session. */
  delete(name: string): void;
  /**
   * Gives the session a new id, keeps its values, and restarts its `maxAge`. The old id stops working. Call this method
   * when a user signs in.
   */
  changeId(): void;
  /** Ends the session. A later `set` begins a new session. */
  invalidate(): void;
}

/** What a request has done to its session. */
export interface SessionEdits {
  readonly changes: Map<string, string | undefined>;
  fate: 'kept' | 'moved' | 'ended';
  isClosed: boolean;
}

function isJsonData(value: unknown): boolean {
  if (value === null || value === undefined || Array.isArray(value)) return true;
  if (typeof value === 'object') return [Object.prototype, null].includes(Object.getPrototypeOf(value));
  return typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}

/** Refuses a value that JSON would change, such as a Date, a Map or NaN. */
function toJson(name: string, value: unknown): string | undefined {
  try {
    return JSON.stringify(value, function (this: Record<string, unknown>, key, converted) {
      if (isJsonData(this[key])) return converted;
      throw new TypeError(`${Object.prototype.toString.call(this[key])} does not survive JSON`);
    });
  } catch (cause) {
    throw invalidArgument(
      `The session value ${JSON.stringify(name)} must be made of plain objects, arrays, strings, finite numbers, booleans and null`,
      { cause },
    );
  }
}

export function tooLate(): SluiceError {
  return new SluiceError(
    'SLUICE_SESSION_CLOSED',
    'The request has been answered or given up; load and change the session before returning the response',
  );
}

/** A session that begins with `loaded`, and records its changes in `edits`. */
export function openSession(
  loaded: StoredRecord | undefined,
  edits: SessionEdits,
  maxBytes: number,
  checkWrite: () => void,
): Session {
  /** The values after this request's changes, or `undefined` before its first change. */
  let values: Values | undefined;

  function checkOpen(): void {
    if (edits.isClosed) throw tooLate();
  }

  function change(name: string, json: string | undefined): void {
    checkOpen();
    if (json !== undefined) checkWrite();
    const changed = applied(values ?? loaded?.values ?? NO_VALUES, new Map([[name, json]]));
    values = json === undefined ? changed : checkSize(changed, maxBytes);
    edits.changes.set(name, json);
  }

  return {
    get: (name) => (values ? copyOf(values, name) : loaded?.copyOf(name)),
    set: (name, value) => change(name, toJson(name, value)),
    delete: (name) => change(name, undefined),
    changeId() {
      checkOpen();
      if (edits.fate === 'kept') edits.fate = 'moved';
    },
    invalidate() {
      checkOpen();
      values = NO_VALUES;
      edits.changes.clear();
      edits.fate = 'ended';
    },
  };
}
