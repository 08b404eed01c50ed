import { ServerSentEvent, SharedEvent, stringifyJson } from '../../http/index.ts';
import type { Flux } from '../../reactive/index.ts';
import { afterwards, type Projection, revivalOf, type Shape, withBigintsAsText } from '../../schema/index.ts';

export type ChangeElements = (values: Flux<unknown>) => Flux<unknown>;

/**
 * Applies `change` to each element of a stream, or to the data of each event. A topic's message is changed only once
 * for all its subscribers.
 */
export function forElements(change: Projection, shape: Shape, mayWait: boolean): ChangeElements {
  const changed = new WeakMap<SharedEvent, unknown>();
  const revive = revivalOf(shape) ?? ((json: unknown): unknown => json);
  const changeOne: Projection = (value) => {
    if (!(value instanceof ServerSentEvent)) return change(value);
    if (value.data === undefined) return value;
    if (!(value instanceof SharedEvent))
      return afterwards(change(value.data), (data) => new ServerSentEvent({ ...value, data }));
    if (!changed.has(value)) {
      const sent = change(revive(JSON.parse(stringifyJson(value.data))));
      changed.set(
        value,
        afterwards(sent, (data) => new SharedEvent(value.id, stringifyJson(withBigintsAsText(data)))),
      );
    }
    return changed.get(value);
  };
  if (!mayWait) return (values) => values.map(changeOne);
  return (values) =>
    values.concatMap((value) => {
      const sent = changeOne(value);
      return sent instanceof Promise ? sent : [sent];
    });
}
