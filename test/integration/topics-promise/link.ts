import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { sleep } from '../../support/wait.ts';

/** A network between one replica and Redis. Each new connection goes to the port that `target` gives, if it gives one. */
export async function openLink(t, target) {
  const sockets = new Set();
  const link = {
    url: '',
    /** The milliseconds for a connection, by its number. When they differ, replies and announcements overtake each other. */
    delay: (_connection) => 0,
    isDown: false,
    /** Breaks the connections that `isChosen` picks. What was under way on them is lost. */
    cut(isChosen = () => true) {
      for (const socket of sockets) if (isChosen()) socket.destroy();
    },
  };
  let opened = 0;

  function forward(from, to, connection) {
    let passed = Promise.resolve();
    from.on('data', (chunk) => {
      const delay = link.delay(connection);
      const due = delay > 0 && sleep(delay);
      passed = passed.then(() => due).then(() => void to.write(chunk));
    });
    from.on('error', () => {}).on('close', () => to.destroy());
  }

  const server = createServer({ noDelay: true }, (near) => {
    const port = target();
    if (link.isDown || port === undefined) return near.destroy();
    const far = connect({ port, host: '127.0.0.1', noDelay: true });
    sockets.add(near.on('close', () => sockets.delete(near)));
    forward(near, far, ++opened);
    forward(far, near, opened);
  }).listen(0, '127.0.0.1');
  t.after(() => [server.close(), link.cut()]);
  await once(server, 'listening');
  link.url = `redis://127.0.0.1:${server.address().port}`;
  return link;
}
