/**
 * Identifies the request that a Context belongs to. It is small, because a timer or a pool may keep a Context for a
 * long time.
 */
export class RequestLabel {
  /** The pattern of the route that matched last. App-wide filters read it as `request.pattern`. */
  pattern: string | undefined = undefined;

  constructor(readonly method: string) {}
}
