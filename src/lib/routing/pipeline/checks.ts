// A check is a built-in filter that never waits. Neighbouring checks run in one loop, with no Mono and no `next`.
import type { Context } from '../../reactive/index.ts';
import type { Filter } from '../handler.ts';
import type { ServerRequest } from '../request.ts';
import type { Draft } from '../request-builder.ts';
import type { ServerResponse } from '../response.ts';
import { ErrorBoundary } from './error-boundary.ts';
import type { Run } from './run.ts';
import type { Continuation, Step } from './step.ts';

export type ResponseChange = (response: ServerResponse) => ServerResponse;

/** To refuse the request, a check returns a response or throws. To let it pass, it returns `undefined`. */
export type RequestCheck = (request: ServerRequest, effects: Effects) => ServerResponse | undefined;

/** A linked list of changes, the innermost first. */
interface Changes {
  readonly change: ResponseChange;
  readonly outer: Changes | undefined;
}

/** Collects the changes that checks make to one request and to its response. */
export class Effects {
  protected changes: Changes | undefined = undefined;
  private written: Context | undefined = undefined;

  constructor(
    /** The request that is passed on. */
    public request: ServerRequest,
  ) {}

  /** Replaces the request with a copy, and returns the copy for the check to change. */
  edit(): Draft<ServerRequest> {
    const draft = this.request.copy();
    this.request = draft;
    return draft;
  }

  /** Like `edit`, but also adds to the Context of the inner filters and the handler, as `contextWrite` does. */
  editWith(written: Context): Draft<ServerRequest> {
    const draft = this.edit();
    draft.context = draft.context.putAll(written);
    this.written = written;
    return draft;
  }

  /**
   * Registers a change to the response. On a router, `change` is not called for an error. In an app-wide filter, the
   * body is already encoded, so `change` may set only headers other than `Content-Type`.
   */
  onResponse(change: ResponseChange): void {
    this.changes = { change, outer: this.changes };
  }

  /** Applies the effects with Mono operators. This is needed when a user's filter calls a built-in filter directly. */
  applyTo(next: Parameters<Filter>[1]): ReturnType<typeof next> {
    let rest = next(this.request);
    for (let each = this.changes; each; each = each.outer) rest = rest.map(each.change);
    return this.written ? rest.contextWrite(this.written) : rest;
  }
}

const checks = new WeakMap<Filter, RequestCheck>();

/** Makes a Filter of a check. `toHttpHandler` recognises that filter, and runs the check directly. */
export function checking(check: RequestCheck): Filter {
  const filter: Filter = (request, next) => {
    const effects = new Effects(request);
    return check(request, effects) ?? effects.applyTo(next);
  };
  checks.set(filter, check);
  return filter;
}

export const checkOf = (filter: Filter): RequestCheck | undefined => checks.get(filter);

interface CheckPlan {
  readonly checks: readonly RequestCheck[];
  readonly inner: Step;
  readonly isAppWide: boolean;
}

/** Runs neighbouring checks for one request. It is also the continuation that applies their changes to the response. */
class CheckLoop extends Effects implements Continuation {
  private position = 0;

  constructor(
    request: ServerRequest,
    private readonly plan: CheckPlan,
    private readonly outer: Continuation,
    private readonly run: Run,
  ) {
    super(request);
  }

  get hasBoundary(): boolean {
    return this.outer.hasBoundary;
  }

  runChecks(): void {
    const { checks, inner } = this.plan;
    while (this.position < checks.length) {
      const { request } = this;
      let refusal: ServerResponse | undefined;
      try {
        refusal = (checks[this.position++] as RequestCheck)(request, this);
      } catch (error) {
        return this.continuationFor(request).fail(error);
      }
      if (refusal) return this.run.follow(refusal, request, this.continuationFor(request));
      const { context } = this.request;
      if (context !== request.context && !context.isInForce) return context.run(this.runChecks.bind(this));
    }
    inner(this.request, this.changes ? this : this.outer, this.run);
  }

  respond(response: ServerResponse): void {
    let changed = response;
    try {
      for (let each = this.changes; each; each = each.outer) {
        // If this change throws, only the outer changes are applied to the error's response.
        this.changes = each.outer;
        changed = each.change(changed);
      }
    } catch (error) {
      return this.continuationFor(this.request).fail(error);
    }
    this.outer.respond(changed);
  }

  fail(error: unknown): void {
    this.outer.fail(error);
  }

  /** An app-wide check gets its error boundary only when it refuses or throws. */
  private continuationFor(request: ServerRequest): Continuation {
    return this.plan.isAppWide ? new ErrorBoundary(request, this, this.run) : this;
  }
}

export function checkingStep(checks: readonly RequestCheck[], inner: Step, isAppWide: boolean): Step {
  const plan = { checks, inner, isAppWide };
  return (request, then, run) => new CheckLoop(request, plan, then, run).runChecks();
}
