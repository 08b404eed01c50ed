// A page checks only the answers of the server that it has chosen, so it needs no limit on issues, and downloads less.
export { validateSafely as runSchema } from './asynchronous.ts';

export const MOST_GATHERED: number = Infinity;
