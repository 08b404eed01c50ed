import pg from 'pg';
import { Flux } from '../../../lib/index.ts';
import { CHANNEL } from './database.ts';

const PING_EVERY = 5000;

/** Listens until the connection fails. It first emits `undefined`, because earlier notifications may have been missed. */
export function listening(config: pg.ClientConfig): Flux<string | undefined> {
  return Flux.create((sink) => {
    const client = new pg.Client(config);
    let ended = false;
    // pg reports a lost connection more than once, and also reports a connection that this code closed.
    const fail = (error: unknown): void => (ended ? undefined : sink.error(error));
    // A connection that only listens would never notice that its network has gone.
    const ping = setTimeout(() => client.query('select').then(() => ended || ping.refresh(), fail), PING_EVERY);
    sink.onDispose(() => {
      ended = true;
      clearTimeout(ping);
      void client.end();
    });
    client.on('error', fail).on('notification', ({ payload }) => sink.next(payload));
    client
      .connect()
      .then(() => client.query(`listen ${CHANNEL}`))
      .then(() => sink.next(undefined), fail);
  });
}
