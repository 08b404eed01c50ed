import { compareSync, hashSync } from 'bcryptjs';

// The asynchronous forms would only slice the same work up on the same thread.

export function hash(raw: string, cost: number): string {
  return hashSync(raw, cost);
}

export function matches(raw: string, secured: string): boolean {
  return compareSync(raw, secured);
}
