import assert from 'node:assert/strict';
import { once } from 'node:events';
import { WebSocket } from 'ws';

// Loads a WebSocket route, and prints how many messages were sent. Each socket sends its next message when its last
// one has come back. In a room, every socket must get every message.

const { url, seconds, bytes, isRoom } = JSON.parse(process.argv[2]);
const SOCKETS = 16;

setTimeout(() => assert.fail(`A message to ${url} did not come back`), seconds * 1000 + 10_000).unref();

const messages = Array.from({ length: SOCKETS }, (_, index) => Buffer.alloc(bytes, 65 + index));
const sockets = messages.map(() => new WebSocket(url, { perMessageDeflate: false }));
await Promise.all(sockets.map((socket) => once(socket, 'open')));

const end = performance.now() + seconds * 1000;
let [sent, received] = [0, 0];
await new Promise((resolve, reject) => {
  for (const [index, socket] of sockets.entries()) {
    const send = () => {
      sent++;
      socket.send(messages[index], { binary: false });
    };
    socket.on('close', (code) => reject(new Error(`${url} closed with ${code}`)));
    socket.on('message', (data, isBinary) => {
      const sender = isRoom ? data[0] - 65 : index;
      assert.ok(!isBinary && data.equals(messages[sender]), `${url} changed a message`);
      if (sender === index && performance.now() < end) send();
      if (++received === sent * (isRoom ? SOCKETS : 1)) resolve();
    });
    send();
  }
});
console.log(sent);
for (const socket of sockets) socket.close();
