import { History } from './history.ts';
import { type Follower, type OpenStore, sizeOf } from './store.ts';

/** A topic, in a ring of all topics that is ordered by their last use. */
interface TopicNode {
  readonly topic: string;
  readonly history: History;
  older: TopicNode;
  newer: TopicNode;
  /** When the topic was last published to or followed. */
  usedAt: number;
}

/** The estimated bytes of a topic with an empty history. */
const overheadOf = (topic: string): number => 450 + 2 * topic.length;
/** The history of a topic that nobody uses is kept for this long, so that a client can come back. */
const FORGET_AFTER = 3_600_000;

function unlink({ older, newer }: TopicNode): void {
  older.newer = newer;
  newer.older = older;
}

/** When all histories together are above `mostBytes`, the topic that was used longest ago loses its messages first. */
export function memoryStore(history: number, mostBytes: number): OpenStore {
  // The random prefix keeps another process from mistaking this process's ids for its own.
  const epoch = Math.floor(Math.random() * 1e15);
  const histories = new Map<string, TopicNode>();
  // The sentinel of the ring. It sits between the newest topic and the oldest.
  const ring = { topic: '', usedAt: 0 } as TopicNode;
  ring.older = ring.newer = ring;
  const followers = new Map<string, Follower>();
  let [count, bytes] = [0, 0];

  function use(topic: string): TopicNode {
    const known = histories.get(topic);
    const used = known ?? { topic, history: new History(`${epoch}-${count}`), older: ring, newer: ring, usedAt: 0 };
    if (known) unlink(known);
    else bytes += overheadOf(topic);
    histories.set(topic, used);
    used.older = ring.older;
    used.newer = ring;
    used.older.newer = ring.older = used;
    used.usedAt = performance.now();
    return used;
  }

  function trim(): void {
    const tooOld = ring.older.usedAt - FORGET_AFTER;
    for (
      let oldest = ring.newer;
      oldest !== ring && (bytes > mostBytes || oldest.usedAt < tooOld);
      oldest = ring.newer
    ) {
      if (bytes <= mostBytes && followers.has(oldest.topic)) use(oldest.topic);
      else if (oldest.history.length > 0) bytes -= oldest.history.dropOldest();
      else {
        unlink(oldest);
        histories.delete(oldest.topic);
        bytes -= overheadOf(oldest.topic);
      }
    }
  }

  return {
    append(topic, json) {
      const kept = use(topic).history;
      const entry = { id: `${epoch}-${++count}`, json };
      kept.add(entry);
      bytes += sizeOf(json);
      if (kept.length > history) bytes -= kept.dropOldest();
      trim();
      followers.get(topic)?.add(entry);
      return undefined;
    },
    follow(topic, follower) {
      const { latest } = use(topic).history;
      followers.set(topic, follower);
      follower.start(latest);
      trim();
      return () => {
        followers.delete(topic);
        if (histories.has(topic)) use(topic);
      };
    },
    read: async (topic, after) =>
      histories.get(topic)?.history.pageAfter(after) ?? { latest: use(topic).history.latest },
    async close() {
      histories.clear();
      ring.older = ring.newer = ring;
    },
  };
}
