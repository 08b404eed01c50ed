import { invalidArgument } from '../reactive/index.ts';

/** The environment variable that tells a process that it is a listener of `onAllCores`, and on which port. */
export const SHARED_PORT = 'SLUICE_SHARED_PORT';

/** The shared port, if this process is a listener. It is read once, because `onAllCores` then removes the variable. */
export const listenerPort: string | undefined = process.send && process.env[SHARED_PORT];

/** Throws in a listener of `onAllCores`, because state that all processes must share cannot live in one process's memory. */
export function refuseProcessMemory(owner: string, sharedStore: string): void {
  if (listenerPort !== undefined)
    throw invalidArgument(
      `${owner} needs a store under onAllCores, because the processes share no memory; pass store: ${sharedStore}(url, { prefix })`,
    );
}
