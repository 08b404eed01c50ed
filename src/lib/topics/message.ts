// A message as it is stored: its JSON and, if it has a Date, a Set or a Map, a second line that says where they are.
// So clients get plain JSON, and a subscriber's code gets the types that were published.
import { SharedEvent, stringifyJson } from '../http/index.ts';
import type { Entry } from './store.ts';

/** The type information that JSON loses. It is stored in Redis, so its fields must not change. */
interface Notes {
  readonly is?: 'Date' | 'Set' | 'Map';
  /** A Map's keys in their order, each with whether it is a number. */
  readonly keys?: readonly (readonly [string, boolean])[];
  readonly within?: readonly (readonly [string, Notes])[];
}

const BUILT_IN: readonly unknown[] = [Date, Set, Map];

function notesOn(value: unknown): Notes | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  const isBuiltIn = value instanceof Date || value instanceof Set || value instanceof Map;
  // A subclass, or an instance with extra properties, may serialize to any JSON, so it cannot be restored.
  if (isBuiltIn && (!BUILT_IN.includes(value.constructor) || Object.keys(value).length > 0)) return undefined;
  if (value instanceof Date) return { is: 'Date' };
  if (typeof (value as Date).toJSON === 'function') return undefined;
  const members = value instanceof Map ? [...value] : Object.entries(value instanceof Set ? [...value] : value);
  const within: [string, Notes][] = [];
  for (const [key, member] of members) {
    const notes = notesOn(member);
    if (notes) within.push([String(key), notes]);
  }
  if (value instanceof Map)
    return { is: 'Map', keys: [...value.keys()].map((key) => [String(key), typeof key === 'number']), within };
  if (value instanceof Set) return { is: 'Set', within };
  return within.length > 0 ? { within } : undefined;
}

function restore(json: unknown, { is, keys = [], within = [] }: Notes): unknown {
  if (is === 'Date') return new Date((json as string | null) ?? Number.NaN);
  if (typeof json !== 'object' || json === null) return json;
  const members = json as Record<string, unknown>;
  const memberAt = (key: string): unknown => (Object.hasOwn(members, key) ? members[key] : undefined);
  for (const [key, notes] of within) if (Object.hasOwn(members, key)) members[key] = restore(members[key], notes);
  if (is === 'Map') return new Map(keys.map(([key, isNumber]) => [isNumber ? Number(key) : key, memberAt(key)]));
  return is === 'Set' && Array.isArray(json) ? new Set(json) : json;
}

export function storedForm(message: unknown): string {
  const json = stringifyJson(message);
  const notes = notesOn(message);
  return notes ? `${json}\n${JSON.stringify(notes)}` : json;
}

export function eventOf({ id, json: stored }: Entry): SharedEvent {
  const end = stored.indexOf('\n');
  if (end < 0) return new SharedEvent(id, stored);
  return new SharedEvent(id, stored.slice(0, end), (json) => restore(json, JSON.parse(stored.slice(end + 1))));
}
