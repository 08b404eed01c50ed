import type { Publisher } from '../core/publisher.ts';
import { peek } from './peek.ts';

const HEADING = '\nThe error passed through:';
// Limits the growth of a stack trace, because an error that is retried or shared passes through operators many times.
const MOST_PLACES = 50;

function note(error: unknown, place: string): void {
  if (!(error instanceof Error) || typeof error.stack !== 'string') return;
  const line = `\n    * ${place}`;
  const stack = error.stack.includes(HEADING) ? error.stack : error.stack + HEADING;
  if (!stack.includes(line) && stack.split('\n    * ').length <= MOST_PLACES) Reflect.set(error, 'stack', stack + line);
}

/** The stack frames from the caller of `callee` outwards. */
function framesAbove(callee: object): string[] {
  const holder: { stack?: string } = {};
  Error.captureStackTrace(holder, callee as () => void);
  return (holder.stack ?? '')
    .split('\n')
    .slice(1)
    .map((frame) => frame.trim());
}

function traced<T>(source: Publisher<T>, place: string): Publisher<T> {
  return peek(source, { error: (error) => note(error, place) });
}

export function checkpoint<T>(source: Publisher<T>, label: string, method: object): Publisher<T> {
  return traced(source, `checkpoint "${label}" ${framesAbove(method)[0] ?? ''}`);
}

const FACADE_FRAME = /^at (?:new )?_?(?:Flux|Mono|Chain|Function)\d*\b(?:\.(\w+))?/;

/** Names the operator that is being assembled and the line that called it. `facade` is the class under construction. */
export function traceAssembly<T>(source: Publisher<T>, facade: object): Publisher<T> {
  const frames = framesAbove(facade);
  const caller = frames.findIndex((frame) => !FACADE_FRAME.test(frame));
  const operator = FACADE_FRAME.exec(frames[caller - 1] ?? '')?.[1];
  return operator === undefined ? source : traced(source, `${operator} ${frames[caller]}`);
}
