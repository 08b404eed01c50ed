import { invalidArgument, Mono, type Publisher, type Subscriber } from '../../reactive/index.ts';
import type { Filter } from '../handler.ts';
import { ServerRequest } from '../request.ts';
import type { ServerResponse } from '../response.ts';
import type { Step } from './step.ts';

/**
 * The publisher inside the Mono of `next(request)`. If a filter returns that Mono unchanged, its run takes the step
 * directly. Only an operator or an `await` subscribes, and the step then needs a run of its own.
 */
export class NextCall implements Publisher<ServerResponse> {
  constructor(
    readonly step: Step,
    readonly request: ServerRequest,
  ) {}

  subscribe(subscriber: Subscriber<ServerResponse>): void {
    this.request.root.startNextRun(this, subscriber);
  }
}

/** Creates the `next` argument of a filter. `step` is the step inside that filter. */
export function nextInto(step: Step): Parameters<Filter>[1] {
  return (request) => {
    if (request instanceof ServerRequest) return new Mono(new NextCall(step, request));
    throw invalidArgument('Pass the request on: next(request)');
  };
}
