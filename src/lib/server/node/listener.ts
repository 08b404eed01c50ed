import type { IncomingMessage, ServerResponse } from 'node:http';
import type { HttpHandler } from '../../http/index.ts';
import { consoleLogger, type Logger } from '../../logging/index.ts';
import { checkOptions, invalidArgument, Mono, SluiceError } from '../../reactive/index.ts';
import { Traffic } from '../traffic.ts';
import { accept } from './accept.ts';
import { NodeWire } from './wire.ts';

/** Options for `toNodeListener`. */
export interface NodeListenerOptions {
  /** The logger that the handler writes to. The console by default. */
  readonly logger?: Logger | undefined;
}

class HostedWire extends NodeWire {
  override get supportsWebSockets(): boolean {
    return false;
  }

  /**
   * The host may have set headers already. Node's `writeHead` would then keep only the last value of a repeated header.
   */
  protected override writeHead(status: number, fields: string[]): void {
    const names = fields.filter((_, index) => index % 2 === 0);
    for (const name of names) if (name !== 'set-cookie' && name !== 'vary') this.output.removeHeader(name);
    for (const [index, name] of names.entries()) this.output.appendHeader(name, fields[index * 2 + 1] as string);
    super.writeHead(status, []);
  }
}

const refuseReadBody: HttpHandler = () =>
  Mono.error(
    new SluiceError(
      'SLUICE_BODY_CONSUMED',
      'Other code has read the body; mount Sluice before a body parser such as express.json()',
    ),
  );

/**
 * Converts an HttpHandler to a listener for `http.createServer`, Express or supertest. The server that calls the
 * listener owns the connections, so that server must handle shutdown. WebSockets are not supported: a WebSocket route
 * answers 501.
 *
 * @example
 * ```ts
 * import { createServer } from 'node:http';
 * import { toHttpHandler } from 'sluice';
 * import { toNodeListener } from 'sluice/node';
 * import { healthRoutes } from 'sluice/service';
 *
 * createServer(toNodeListener(toHttpHandler(healthRoutes()))).listen(8080);
 * ```
 */
export function toNodeListener(
  handler: HttpHandler,
  options: NodeListenerOptions = {},
): (request: IncomingMessage, response: ServerResponse) => void {
  if (typeof handler !== 'function')
    throw invalidArgument('toNodeListener takes an HttpHandler; make one with toHttpHandler(routes)');
  checkOptions('toNodeListener', options, ['logger']);
  const { logger = consoleLogger } = options;
  const trafficOf = (served: HttpHandler, scheme: 'http' | 'https'): Traffic =>
    new Traffic({ handler: served, logger, scheme, idleTimeout: 60_000, wiretap: undefined });
  const [plain, secure, refusing] = [
    trafficOf(handler, 'http'),
    trafficOf(handler, 'https'),
    trafficOf(refuseReadBody, 'http'),
  ];
  return (request, response) => {
    const traffic = request.readableDidRead ? refusing : 'encrypted' in request.socket ? secure : plain;
    accept(traffic, new HostedWire(request, response), request);
  };
}
