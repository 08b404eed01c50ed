import { refuseProcessMemory } from '../cluster/index.ts';
import { gateOf, HttpError, positionFrame, type ServerSentEvent, SharedEvent, type StartGate } from '../http/index.ts';
import { checkOptions, Flux, inOwnContext, invalidArgument, SluiceError, type Subscriber } from '../reactive/index.ts';
import { checkPositive } from '../support/index.ts';
import { memoryStore } from './memory-store.ts';
import { storedForm } from './message.ts';
import { isId, type TopicStore } from './store.ts';
import { Switchboard } from './switchboard.ts';

/** How many messages `topics` keeps, and where. */
export interface TopicsOptions {
  /** How many of each topic's last messages are kept for subscribers that resume. 100 by default. */
  readonly history?: number | undefined;
  /**
   * The most bytes of history in memory, for all topics together. 32 MiB by default.
   *
   * The least recently used topic loses its history first.
   */
  readonly historyBytes?: number | undefined;
  /**
   * A subscriber that falls more than this many bytes behind fails with `SLUICE_TOO_SLOW`. Each message counts 200
   * bytes extra. 8 MiB by default.
   *
   * The slowest subscribers are also disconnected when the backlog of all topics reaches eight times `maxBehindBytes`.
   * A subscriber that resumes also holds up to 256 KiB of the history, and one more message.
   */
  readonly maxBehindBytes?: number | undefined;
  /** `redisTopics(url, { prefix })` shares the topics between replicas. By default they are in this process's memory. */
  readonly store?: TopicStore | undefined;
}

/** The numbers of this process, for `metrics({ topics })`. */
export interface TopicStats {
  /** How many subscriptions are open. */
  readonly subscribers: number;
  /** How many messages have been published. */
  readonly messages: number;
  /** How many subscribers were ended for being too slow. */
  readonly cut: number;
}

/** Named streams of messages, such as rooms or feeds. A topic needs no creating or deleting. */
export interface Topics<Message> {
  /**
   * Sends a message to each subscriber of the topic, as JSON of up to 1 MiB. A subscriber gets a Date, a Set or a Map
   * back with its type. The promise resolves when the message is stored.
   *
   * An instance of any other class arrives as plain data, and a `bigint` is refused. Each Date, Set or Map counts about
   * 30 bytes extra.
   */
  publish(topic: string, message: Message): Promise<void>;
  /**
   * Emits the topic's new messages, or the messages after the id `after`. They come in one order, with no gap and no
   * repeat. If messages were lost, an element with `event: 'reset'` and no data replaces them. An event stream
   * that is not given `after` sends a reset to a browser that reconnects.
   *
   * If a WebSocket's client must resume, map each event to a message that holds its id. A WebSocket and `WebClient` get
   * ids only with messages, so they must load their state again if they reconnect without an id.
   *
   * Change a subscription with operators such as `map`. An async generator that waits in `for await` cannot be
   * cancelled, so its subscription stays until the next message.
   */
  subscribe(topic: string, options?: { readonly after?: string | null | undefined }): Flux<ServerSentEvent<Message>>;
  /** Returns the current counts of subscribers and messages. */
  stats(): TopicStats;
  /** Completes each subscription, and closes the store. Put the topics in `resources` to have that done at shutdown. */
  close(): Promise<void>;
}

const LARGEST_MESSAGE = 2 ** 20;
const LONGEST_NAME = 1000;

/** Delays the response until the subscription is active. An event stream then starts with the position or a reset, if needed. */
function delayResponse(gate: StartGate, isMain: boolean, after: string | undefined): (position?: string) => void {
  const [release, lastId] = [gate.hold(), isMain ? after : gate.lastEventId];
  const frameAt = (position: string): string => {
    if (lastId === undefined) return positionFrame(position);
    // The client has reconnected, and the handler has not asked to resume. An id of another form is the handler's own.
    return !isMain && isId(lastId) ? new SharedEvent(position).frame : '';
  };
  return (position) => release(position === undefined ? undefined : { frame: frameAt(position), isMain });
}

/**
 * Makes a set of topics, for feeds and rooms. A subscription can be given to `body()` as an event stream, or to a WebSocket.
 *
 * @example
 * ```ts
 * import { GET, route, ServerResponse } from 'sluice';
 * import { topics } from 'sluice/topics';
 *
 * const rooms = topics<{ text: string }>({ history: 1000 });
 * route(GET('/harbour'), ({ headers }) =>
 *   ServerResponse.ok().contentType('text/event-stream').body(rooms.subscribe('harbour', { after: headers.get('last-event-id') })),
 * );
 * await rooms.publish('harbour', { text: 'Hello' });
 * ```
 */
export function topics<Message = unknown>(options: TopicsOptions = {}): Topics<Message> {
  checkOptions('topics', options, ['history', 'historyBytes', 'maxBehindBytes', 'store']);
  const { history = 100, historyBytes = 32 * 2 ** 20, maxBehindBytes = 8 * 2 ** 20 } = options;
  if (!Number.isSafeInteger(history) || history < 0) throw invalidArgument('history must be a whole number, 0 or more');
  checkPositive('historyBytes', historyBytes);
  checkPositive('maxBehindBytes', maxBehindBytes);
  if (!options.store) refuseProcessMemory('topics', 'redisTopics');
  const store = options.store?.open(history) ?? memoryStore(history, historyBytes);
  const board = new Switchboard(store, maxBehindBytes);
  let closing: Promise<void> | undefined;

  function checkUsable(topic: string): void {
    if (typeof topic !== 'string' || topic.length > LONGEST_NAME || !topic.isWellFormed())
      throw invalidArgument(`A topic's name must be a string of up to ${LONGEST_NAME} characters`);
    if (closing) throw new SluiceError('SLUICE_TOPICS_CLOSED', 'The topics have been closed');
  }

  return {
    async publish(topic, message) {
      checkUsable(topic);
      const json = storedForm(message);
      if (Buffer.byteLength(json) > LARGEST_MESSAGE)
        throw new HttpError(413, `A message may have ${LARGEST_MESSAGE} bytes`, { code: 'SLUICE_TOO_LARGE' });
      await store.append(topic, json);
      board.messages++;
      await board.room;
    },
    subscribe(topic, resuming = {}) {
      checkOptions('subscribe', resuming, ['after']);
      const after = resuming.after?.toString() || undefined;
      const subscribe = (subscriber: Subscriber<SharedEvent>): void => {
        const gate = gateOf(subscriber.context);
        const onStarted = gate && delayResponse(gate, 'after' in resuming, after);
        board.join(topic, inOwnContext(subscriber), { after, onStarted });
      };
      return Flux.defer(() => {
        checkUsable(topic);
        return new Flux({ subscribe }) as Flux<ServerSentEvent<Message>>;
      });
    },
    stats: () => ({
      subscribers: [...board.channels.values()].reduce((sum, { readers }) => sum + readers.size, 0),
      messages: board.messages,
      cut: board.cuts,
    }),
    close() {
      closing ??= Promise.resolve().then(() => {
        board.completeAll();
        return store.close();
      });
      return closing;
    },
  };
}
