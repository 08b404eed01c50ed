import { type Codecs, LazySignal, type ServerHttpRequest, type ServerHttpResponse } from '../../http/index.ts';
import { Context, type Flux } from '../../reactive/index.ts';
import type { ErrorHandler } from '../handler.ts';
import type { MatchedPattern } from '../matching/condition.ts';
import { RequestBody } from './body.ts';
import type { Call } from './call.ts';

/** What was settled when the HttpHandler was built. */
export interface App {
  readonly codecs: Codecs;
  readonly errorHandlers: readonly ErrorHandler[];
}

/** What all the immutable views of one request share. Its parts are made on first use. */
export class Scope {
  pattern: MatchedPattern | undefined = undefined;
  /** The Context of the innermost step so far: what an awaited `next` and the streamed body inherit. */
  context: Context = Context.empty();
  /** Set while diagnostics follow this request. It keeps signals that come from the socket in their view. */
  followed: (<T>(flux: Flux<T>) => Flux<T>) | undefined = undefined;
  /** The steps that are waiting for something, outermost first. */
  private waiting: Call[] | undefined = undefined;
  private interest: LazySignal | undefined = undefined;
  private requestBody: RequestBody | undefined = undefined;

  constructor(
    readonly app: App,
    readonly request: ServerHttpRequest,
    readonly response: ServerHttpResponse,
  ) {}

  get body(): RequestBody {
    this.requestBody ??= new RequestBody(this);
    return this.requestBody;
  }

  /** The server's signal, which a deadline can also abort. */
  get signal(): AbortSignal {
    if (this.interest === undefined) {
      const interest = new LazySignal();
      const { signal } = this.request;
      if (signal.aborted) interest.abort(signal.reason);
      else signal.addEventListener('abort', () => interest.abort(signal.reason));
      this.interest = interest;
    }
    return this.interest.signal;
  }

  get abortReason(): Error | undefined {
    return this.interest?.reason;
  }

  enter(call: Call): void {
    if (this.waiting) this.waiting.push(call);
    else this.waiting = [call];
  }

  leave(call: Call): void {
    if (this.waiting?.at(-1) === call) this.waiting.pop();
    else this.waiting = this.waiting?.filter((other) => other !== call);
  }

  /** Aborts the signal, and returns the steps that have yet to be stopped. */
  abort(reason: Error): readonly Call[] {
    this.interest ??= new LazySignal();
    const waiting = [...(this.waiting ?? [])];
    this.interest.abort(reason);
    return waiting;
  }
}
