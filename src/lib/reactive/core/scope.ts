import { AsyncResource } from 'node:async_hooks';

/**
 * A snapshot of every AsyncLocalStorage, including the storages of other libraries. A socket, pool or emitter calls
 * back with the values of its first user. Code that waits for such a callback saves a Scope, and continues inside it.
 */
export class Scope extends AsyncResource {
  constructor() {
    super('Sluice');
  }

  run<T>(task: () => T): T {
    return this.runInAsyncScope(task);
  }
}
