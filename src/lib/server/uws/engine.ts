import type { HttpRequest, HttpResponse, TemplatedApp, us_listen_socket } from 'uWebSockets.js';
import { HttpHeaders } from '../../http/index.ts';
import { findFreePort, listenError } from '../address.ts';
import type { Engine, Listener, ListenOptions } from '../engine.ts';
import { Exchange } from '../exchange.ts';
import { IncomingRequest } from '../request.ts';
import { loadCredentials } from '../tls.ts';
import type { Traffic } from '../traffic.ts';
import { cannotListenAt, NO_PLACE } from '../unix-socket.ts';
import { BacklogCheck } from './backlog-check.ts';
import { CorkBudget } from './cork-budget.ts';
import { type Build, loadUws, type Uws } from './load.ts';
import { type Upgrader, upgraderFor } from './upgrade.ts';
import { webSocketBehavior } from './web-socket.ts';
import { UwsWire } from './wire.ts';

// These functions are saved at load time, so that a blocking detector that is installed later does not report them.
const { chmodSync, rmSync } = process.getBuiltinModule('node:fs');

const SHARED_PORT = 0;
const EXCLUSIVE_PORT = 1;

/** A uWS route for each of these methods saves a native call to read the method. Other methods use the `any` route. */
const USUAL_METHODS = { get: 'GET', post: 'POST', put: 'PUT', patch: 'PATCH', del: 'DELETE' } as const;

/**
 * Node aborts if it exits while uWS is listening. One `exit` listener closes all apps, since Node warns of many
 * listeners.
 */
const openApps = new Set<() => void>();

function closeAll(): void {
  for (const close of openApps) close();
}

type Accept = (response: HttpResponse, request: HttpRequest, method: string, upgrader?: Upgrader) => void;

function acceptor(traffic: Traffic, version: string, localPort: () => number | undefined): Accept {
  const shared = { cork: new CorkBudget(version.startsWith('20.51.')), backlog: new BacklogCheck(), localPort };
  let fields: string[] = [];
  const addField = (name: string, value: string): void => void fields.push(name, value);
  return (response, request, method, upgrader) => {
    // `request` is invalid after this callback. Only `forEach` shows the repeated and empty headers that framing
    // checks.
    fields = [];
    request.forEach(addField);
    const headers = new HttpHeaders(fields);
    const wire = new UwsWire(response, headers, upgrader, shared);
    const query = request.getQuery() ?? '';
    new Exchange(
      traffic,
      wire,
      new IncomingRequest(traffic.options, wire, method, request.getUrl(), query, headers),
    ).run();
    wire.leaveCallback();
  };
}

async function createApp(uws: Uws, { tls }: ListenOptions): Promise<TemplatedApp> {
  if (tls === undefined) return uws.App();
  await loadCredentials(tls);
  // Without a passphrase, OpenSSL would ask for one on the terminal.
  return uws.SSLApp({ cert_file_name: tls.certFile, key_file_name: tls.keyFile, passphrase: tls.passphrase ?? '' });
}

async function listen({ uws, version }: Build, traffic: Traffic, options: ListenOptions): Promise<Listener> {
  const app = await createApp(uws, options);
  let localPort: number | undefined;
  const accept = acceptor(traffic, version, () => localPort);
  app.ws('/*', {
    ...webSocketBehavior(traffic),
    upgrade: (response, request, context) =>
      accept(response, request, request.getCaseSensitiveMethod(), upgraderFor(response, context, version)),
  });
  for (const [route, method] of Object.entries(USUAL_METHODS))
    app[route as keyof typeof USUAL_METHODS]('/*', (response, request) => accept(response, request, method));
  app.any('/*', (response, request) => accept(response, request, request.getCaseSensitiveMethod()));

  let socket: us_listen_socket | false = false;
  const bind = app.listen as unknown as (
    host: string,
    port: number,
    flags: number,
    done: (bound: us_listen_socket | false) => void,
  ) => void;
  const onBound = (bound: us_listen_socket | false): void => {
    socket = bound;
    if (bound && !options.path) localPort = uws.us_socket_local_port(bound);
  };
  const { address, port, path, reusePort } = options;
  if (path) app.listen_unix(onBound, path);
  else bind.call(app, address, port, reusePort ? SHARED_PORT : EXCLUSIVE_PORT, onBound);
  if (!socket) {
    app.close();
    if (path) throw cannotListenAt(path, NO_PLACE);
    // uWS gives no reason, so Node tries the same port and throws one. If Node succeeds, the port has just been freed.
    await findFreePort(address, port);
    throw listenError(address, port, { code: 'EADDRINUSE' });
  }

  const file = path && process.getBuiltinModule('node:path').resolve(path);
  // uWS allows only this user to connect. Follow the umask as Node does, so that another user's proxy can connect.
  if (file) chmodSync(file, 0o777 & ~process.umask());
  const stopAccepting = (): void => {
    if (!socket) return;
    uws.us_listen_socket_close(socket);
    socket = false;
    // uWS does not remove the socket file. Remove it now, because later the path may belong to the next server.
    if (file) rmSync(file, { force: true });
  };
  const close = (): void => {
    openApps.delete(close);
    if (openApps.size === 0) process.off('exit', closeAll);
    stopAccepting();
    app.close();
  };
  if (openApps.size === 0) process.on('exit', closeAll);
  openApps.add(close);
  return { port: path ? 0 : uws.us_socket_local_port(socket), stopAccepting, close };
}

/** Throws if no build of uWebSockets.js loads here. */
export function uwsEngine(): Engine {
  const build = loadUws();
  return { name: 'uws', version: build.version, listen: (traffic, options) => listen(build, traffic, options) };
}
