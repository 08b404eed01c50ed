import { type Flux, ServerSentEvent } from '../../lib/index.ts';
import { topics } from '../../lib/topics/index.ts';
import type { OnNotification } from './database/database.ts';
import type { Change } from './schemas.ts';

const RESET: Change = { type: 'reset' };

export interface ChangeFeed {
  readonly notify: OnNotification;
  /** Emits the new changes, or the changes after the event id `after`. */
  changes(after: string | undefined): Flux<ServerSentEvent<Change>>;
  close(): Promise<void>;
}

/** The database tells each replica of each change, so the topic needs no store of its own. */
export function changeFeed(): ChangeFeed {
  const feed = topics<Change>({ history: 1000 });
  return {
    notify: (payload) => void feed.publish('users', payload ? JSON.parse(payload) : RESET),
    // A topic's reset event has no data, so it is replaced with this API's `reset` change.
    changes: (after) =>
      feed
        .subscribe('users', { after })
        .map((event) => (event.data ? event : new ServerSentEvent({ id: event.id, data: RESET }))),
    close: feed.close,
  };
}
