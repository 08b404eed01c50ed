import { Mono, type Single, SluiceError } from '../../reactive/index.ts';
import type { Filter, HandlerFunction } from '../handler.ts';
import { ServerRequest } from '../request.ts';
import type { ServerResponse } from '../response.ts';
import { Call } from './call.ts';

function nextOf(handler: HandlerFunction, Step: typeof Call): (request: ServerRequest) => Single<ServerResponse> {
  return (request) => {
    if (!(request instanceof ServerRequest))
      throw new SluiceError('SLUICE_INVALID_ARGUMENT', 'Pass the request on: next(request)');
    const rest = Mono.create<ServerResponse>((sink) => {
      const { scope } = request;
      if (scope.abortReason) throw scope.abortReason;
      // An awaited Mono has no subscriber below it to bring the Context, so the scope remembers it.
      scope.context = scope.context.putAll(sink.context);
      const call = new Step(request, scope.context, sink);
      sink.onCancel(() => call.cancel());
      call.run(handler);
    });
    return rest as Single<ServerResponse>;
  };
}

/** Wraps a handler in filters, the first outermost. `Step` is what runs the inside of each. */
export function filtered(
  filters: readonly Filter[],
  handler: HandlerFunction,
  Step: typeof Call = Call,
): HandlerFunction {
  return filters.reduceRight((inner: HandlerFunction, filter) => {
    const next = nextOf(inner, Step);
    return (request) => filter(request, next);
  }, handler);
}
