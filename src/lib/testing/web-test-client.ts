import {
  type Connector,
  type Draft,
  EXCHANGE_OPTIONS,
  type ExchangeOptions,
  Requester,
  RequestSpec,
  Sender,
  undiciConnector,
  WebClient,
  WebClientRequest,
} from '../client/index.ts';
import { UpstreamSocket } from '../gateway/index.ts';
import type { HttpHandler } from '../http/index.ts';
import type { Logger } from '../logging/index.ts';
import { checkOptions, Mono } from '../reactive/index.ts';
import { type RouterFunction, toHttpHandler } from '../routing/index.ts';
import { type MemorySocket, serveInMemory, talkInMemory } from '../server/index.ts';
import { cookieJar } from './cookie-jar.ts';
import { ResponseExpectation } from './response-expectation.ts';
import { type TestSocket, testSocket } from './test-socket.ts';

/** Defaults for all requests of a WebTestClient. */
export interface WebTestClientOptions extends ExchangeOptions {
  /** The logger for the handler under test. The console by default. */
  readonly logger?: Logger | undefined;
  /**
   * Stores the cookies that responses set, and sends them with later requests, so that a test can stay logged in. Off
   * by default.
   */
  readonly cookies?: boolean | undefined;
}

/** The senders through which a test client reaches its handler or server. */
interface Binding {
  readonly sender: Sender;
  /** Creates a sender for one WebSocket handshake. */
  socketSender(onSocket: (socket: MemorySocket) => void): Sender;
}

const OPTIONS = [...EXCHANGE_OPTIONS, 'logger', 'cookies'] as const;

const HANDSHAKE = {
  upgrade: 'websocket',
  connection: 'Upgrade',
  'sec-websocket-version': 13,
  'sec-websocket-key': `${'A'.repeat(22)}==`,
};

/** A request of a WebTestClient. */
export class TestRequest extends RequestSpec {
  /** @internal */
  constructor(
    private readonly binding: Binding,
    draft: Draft,
  ) {
    super(draft);
  }

  /** Lets you state expectations for the response. The request is sent when you await or subscribe to the result. */
  exchange(): ResponseExpectation {
    return new ResponseExpectation(new WebClientRequest(this.binding.sender, this.draft));
  }

  /**
   * Opens a WebSocket, and offers these subprotocols to the server. If the server refuses the handshake, the promise
   * rejects with a `WebClientResponseError`.
   */
  async webSocket(...protocols: readonly string[]): Promise<TestSocket> {
    let socket: MemorySocket | undefined;
    const sender = this.binding.socketSender((opened) => {
      socket = opened;
    });
    const offer = protocols.length === 0 ? {} : { 'sec-websocket-protocol': protocols.join(', ') };
    const { headers } = await new WebClientRequest(sender, this.draft)
      .headers({ ...HANDSHAKE, ...offer })
      .exchangeToMono((response) => (socket ? Mono.just(response) : response.toError().flatMap(Mono.error)))
      .single();
    return testSocket(socket as MemorySocket, headers.get('sec-websocket-protocol'));
  }

  /** @internal */
  protected derive(draft: Draft): this {
    return new TestRequest(this.binding, draft) as this;
  }
}

type SocketConnector = (onSocket: (socket: MemorySocket) => void) => Connector;

function bindingOf(
  connector: Connector,
  forSocket: SocketConnector,
  url: string | URL,
  options: WebTestClientOptions,
): Binding {
  checkOptions('WebTestClient', options, OPTIONS);
  const { cookies, maxRedirects = 0 } = options;
  const withCookies = cookies ? cookieJar() : (plain: Connector): Connector => plain;
  const senderOf = (used: Connector): Sender => new Sender(withCookies(used), url, { ...options, maxRedirects });
  return { sender: senderOf(connector), socketSender: (onSocket) => senderOf(forSocket(onSocket)) };
}

/** Relays a real WebSocket to an in-memory socket, so that TestSocket works the same with and without a server. */
const overNetwork: SocketConnector = (onSocket) => {
  const upstream = new UpstreamSocket({}, () => {});
  return {
    close: () => upstream.close(),
    send: (request) =>
      upstream.send(request).doOnNext(({ status }) => status === 101 && onSocket(talkInMemory(upstream.relay))),
  };
};

/**
 * Sends requests in a test and asserts on the responses, under any test runner. It follows no redirects.
 *
 * @example
 * ```ts
 * import { healthRoutes } from 'sluice/service';
 * import { WebTestClient } from 'sluice/testing';
 *
 * await WebTestClient.bindToRouterFunction(healthRoutes()).get().uri('/health').exchange().expectStatus(200);
 * ```
 */
export class WebTestClient extends Requester<TestRequest> {
  private constructor(private readonly binding: Binding) {
    super();
  }

  /**
   * Creates a client that calls the routes without a server. To test app-wide filters or error handlers, pass the
   * result of `toHttpHandler` to `bindToHttpHandler` instead.
   */
  static bindToRouterFunction(routes: RouterFunction, options?: WebTestClientOptions): WebTestClient {
    return WebTestClient.bindToHttpHandler(toHttpHandler(routes), options);
  }

  /**
   * Creates a client that calls the handler without a server. Streams, backpressure and cancellation work as they do
   * over a network connection.
   */
  static bindToHttpHandler(handler: HttpHandler, options: WebTestClientOptions = {}): WebTestClient {
    const [serve, close] = [serveInMemory(handler, options.logger), async (): Promise<void> => {}];
    const forSocket: SocketConnector = (onSocket) => ({ send: (request) => serve({ ...request, onSocket }), close });
    return new WebTestClient(
      bindingOf(
        forSocket((socket) => socket.close()),
        forSocket,
        'http://localhost',
        options,
      ),
    );
  }

  /** Creates a client that calls a running server at this URL. */
  static bindToServer(url: string | URL, options: WebTestClientOptions = {}): WebTestClient {
    return new WebTestClient(bindingOf(undiciConnector({}), overNetwork, url, options));
  }

  /** A WebClient that calls the same routes, handler or server as this test client. Pass it to the code under test. */
  get webClient(): WebClient {
    return new WebClient(this.binding.sender);
  }

  /** Begins a request with any method, such as `PROPFIND`. */
  method(method: string): TestRequest {
    return new TestRequest(this.binding, this.binding.sender.draft(method));
  }
}
