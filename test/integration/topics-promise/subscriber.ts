import { get } from 'node:http';
import WebSocket from 'ws';
import { sleep } from '../../support/wait.ts';

/** Reads an event stream as a browser does: an event counts only when it is complete. */
function openEvents(url, lastId, { onBegun, onEvent, onClosed }) {
  const request = get(url, { agent: false, headers: lastId ? { 'last-event-id': lastId } : {} }, (response) => {
    if (response.statusCode !== 200) return request.destroy();
    onBegun();
    let rest = '';
    response.setEncoding('utf8').on('error', () => {});
    response.on('data', (text) => {
      const frames = (rest + text).split('\n\n');
      rest = frames.pop();
      for (const frame of frames) {
        const field = (name) => new RegExp(`^${name}: ?(.*)$`, 'm').exec(frame)?.[1];
        onEvent({ id: field('id'), event: field('event'), data: field('data') });
      }
    });
  });
  request.on('error', () => {}).on('close', onClosed);
  return () => request.destroy();
}

function openSocket(url, lastId, { onBegun, onEvent, onClosed }) {
  const socket = new WebSocket(`${url}?after=${lastId ?? ''}`);
  socket.on('open', onBegun).on('message', (text) => onEvent(JSON.parse(text)));
  socket.on('error', () => {}).on('close', onClosed);
  return () => socket.terminate();
}

/** The route `live` is an event stream whose handler does not pass `after`, so each reconnection brings a reset. */
export const ROUTES = { events: openEvents, socket: openSocket, live: openEvents };

/**
 * A client that connects again and again, each time to the replica that `chooseUrl` gives. Its history has a step for each
 * message, for each reset, and for each response that began without an id to resume from. `now` is the last message
 * whose publishing has begun, and `onLoad` is called whenever a real client would load its state.
 */
export function startSubscriber({ name, topic, route, chooseUrl, now, onLoad }) {
  const history = [];
  let [lastId, disconnect, isStopped] = [undefined, undefined, false];
  let away = Promise.resolve();

  function load(kind) {
    history.push({ kind, at: now() });
    onLoad();
  }

  function connectOnce(onClosed) {
    let isCurrent = true;
    const close = ROUTES[route](`${chooseUrl()}/${route}/${topic}/${name}`, lastId, {
      onBegun: () => isCurrent && lastId === undefined && load('start'),
      onEvent({ id, event, data }) {
        if (!isCurrent) return;
        lastId = id ?? lastId;
        if (event === 'reset') load('reset');
        else if (data !== undefined) history.push({ kind: 'message', message: Number(data), id });
      },
      onClosed: () => disconnect === leave && leave(),
    });
    function leave() {
      isCurrent = false;
      close();
      onClosed();
    }
    disconnect = leave;
  }

  const running = (async () => {
    for (; !isStopped; await Promise.all([sleep(15), away])) await new Promise(connectOnce);
  })();

  return {
    name,
    topic,
    route,
    history,
    /** Disconnects, and resumes when `absence` has ended. */
    leave(absence = undefined) {
      away = Promise.all([away, absence]);
      disconnect();
    },
    /** Comes back as a new client, with no id. */
    forget() {
      disconnect();
      lastId = undefined;
      history.push({ kind: 'left' });
    },
    stop() {
      isStopped = true;
      disconnect();
      return running;
    },
  };
}
