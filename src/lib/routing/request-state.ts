import {
  type Codecs,
  contentLength,
  type Limits,
  type Refusal,
  type ServerHttpRequest,
  type ServerHttpResponse,
  WholeBody,
} from '../http/index.ts';
import { LazySignal } from '../support/index.ts';

/** What one look-up in the route table has found. A filter that calls `next` again makes another. */
export interface RoutingPass {
  /** The route's pattern, with those of its nests. */
  readonly pattern: string;
  /** Alternating names and values of its variables. */
  readonly captured: readonly string[];
  readonly route:
    | { readonly limits: Limits; readonly chosenBodyBytes: number | undefined; readonly timeout: number | undefined }
    | undefined;
}

/** All that a Context knows of its request. A timer or a pooled socket may keep a Context long after the request. */
export class RequestLabel {
  /** The pattern of the route that matched last, which is what app-wide filters see. */
  pattern: string | undefined = undefined;

  constructor(readonly method: string) {}
}

/** What there is only one of for a request, however many views and passes it has. Its parts are made on first use. */
export class RequestState<Supervisor = unknown> {
  readonly label: RequestLabel;
  private firstRefusal: Refusal | undefined = undefined;
  private interest: LazySignal | undefined = undefined;
  private wholeBody: WholeBody | undefined = undefined;

  constructor(
    readonly codecs: Codecs,
    /** Those of a route that has none of its own. */
    readonly limits: Limits,
    readonly trustedOrigins: ReadonlySet<string>,
    readonly request: ServerHttpRequest,
    readonly response: ServerHttpResponse,
    /** The pipeline's outermost run. */
    readonly supervisor: Supervisor,
  ) {
    this.label = new RequestLabel(request.method);
  }

  /** Why the service protected itself from the request, if it did. */
  get refusal(): Refusal | undefined {
    return this.firstRefusal;
  }

  get body(): WholeBody {
    const { request } = this;
    this.wholeBody ??= new WholeBody(request.body, 'The body', contentLength(request.headers), true);
    return this.wholeBody;
  }

  /** The server's signal, which the application's deadline can also abort. */
  get signal(): AbortSignal {
    this.interest ??= new LazySignal(this.request);
    return this.interest.signal;
  }

  get abortReason(): Error | undefined {
    return this.interest?.reason;
  }

  notePass(pass: RoutingPass): void {
    this.label.pattern = pass.pattern || undefined;
  }

  noteRefusal(refusal: Refusal | undefined): void {
    this.firstRefusal ??= refusal;
  }

  abort(reason: Error): void {
    this.interest ??= new LazySignal(this.request);
    this.interest.abort(reason);
  }
}
