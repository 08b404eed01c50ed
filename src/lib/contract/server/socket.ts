import {
  DEFAULT_LIMITS,
  parseJson,
  ServerSentEvent,
  stringifyJson,
  type WebSocketHandler,
  type WebSocketMessage,
} from '../../http/index.ts';
import { Flux } from '../../reactive/index.ts';
import { describeIssues, validatorOf } from '../../schema/index.ts';
import type { SocketOf } from '../contract.ts';
import { messageReader } from '../messages.ts';
import type { ChangeElements } from './elements.ts';

const POLICY_VIOLATION = 1008;

/** Shortens a text to fit a close frame, whose reason has at most 123 bytes. */
const asReason = (text: string): string =>
  Buffer.from(text)
    .toString('utf8', 0, 120)
    .replace(/\ufffd$/, '');

const encode = (value: unknown): unknown =>
  typeof value === 'string' || value instanceof Uint8Array || value instanceof ServerSentEvent
    ? value
    : stringifyJson(value);

/**
 * Returns a function that wraps a WebSocket handler with validation and encoding. `changeAll` is applied to the
 * outgoing messages.
 */
export function socketChecks(
  messages: SocketOf,
  changeAll: ChangeElements,
): (handler: WebSocketHandler) => WebSocketHandler {
  const parse = (text: string): unknown => parseJson(text.replace(/^\ufeff/, ''), DEFAULT_LIMITS.depth);
  const check = messageReader(messages.in, validatorOf(messages.in), parse);

  return (handler) => (incoming, session) => {
    const checked = incoming
      .concatMap((message) => {
        const result = check(message);
        return result instanceof Promise ? result : [result];
      })
      .handle<unknown>((result, sink) => {
        if (!result.issues) return sink.next(result.value);
        const [{ path = '', message = '' } = {}] = describeIssues(result.issues);
        session.close(POLICY_VIOLATION, asReason(path ? `${path}: ${message}` : message));
        sink.complete();
      });
    return changeAll(Flux.from(handler(checked as Flux<WebSocketMessage>, session))).map(
      encode,
    ) as Flux<WebSocketMessage>;
  };
}
