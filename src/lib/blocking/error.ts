import { SluiceError } from '../reactive/index.ts';

/** A call that would hold up every other request was made on the event loop. */
export class BlockingOperationError extends SluiceError {
  /** The detector makes these. Catch one only to report it. */
  constructor(
    /** Such as `fs.readFileSync`. */
    readonly operation: string,
    /** Such as `GET /reports/{id}`; `undefined` in a scheduled task outside any request. */
    readonly route: string | undefined,
    /** The function, file and line that made the call. */
    readonly caller: string,
  ) {
    const during = route === undefined ? 'in a scheduled task' : `while handling ${route}`;
    super(
      'SLUICE_BLOCKING_CALL',
      `${operation} blocks the event loop ${during}, at ${caller}. Use its asynchronous form, a workerPool, or allowBlocking`,
    );
  }
}
