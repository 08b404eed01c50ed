import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/**
 * A link to Redis that can go silent, as a network does. A new connection goes to `port`, as it would to a name that
 * a failover has moved. After `hold(pattern)`, a connection that sends the pattern gets no data until `release()`.
 */
export async function linkTo(t, port) {
  const connections = new Set();
  let pattern = null;
  const link = {
    port,
    isSilent: false,
    opened: 0,
    hold(given) {
      pattern = given;
      for (const { far, commands } of connections) if (pattern.test(commands())) far.pause();
    },
    release() {
      pattern = null;
      for (const { far } of connections) far.resume();
    },
  };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: link.port, host: '127.0.0.1', noDelay: true });
    let sent = '';
    const connection = { far, commands: () => sent };
    connections.add(connection);
    link.opened++;
    near.on('close', () => connections.delete(connection));
    near.on('data', (chunk) => {
      if (sent.length < 10_000) sent += chunk.toString('latin1', 0, 100);
      if (pattern?.test(sent)) far.pause();
    });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ])
      from
        .on('data', (chunk) => link.isSilent || to.write(chunk))
        .on('error', () => {})
        .on('close', () => to.destroy());
  }).listen(0, '127.0.0.1');
  t.after(() => server.close());
  await once(server, 'listening');
  return Object.assign(link, { url: `redis://127.0.0.1:${server.address().port}` });
}
