import { AssertionError } from 'node:assert';
import { isDeepStrictEqual } from 'node:util';
import type { ClientResponse, WebClientRequest } from '../client/index.ts';
import { decodeText, type HttpHeaders, parseMediaType, type ServerSentEvent } from '../http/index.ts';
import { type Flux, Mono, type Single } from '../reactive/index.ts';
import type { Schema } from '../schema/index.ts';
import { show } from './steps.ts';

/** A response that has been read in full. */
export interface TestResponse {
  /** The status that the server sent. Redirects are not followed. */
  readonly status: number;
  /** The response headers, whose names are case-insensitive. Read cookies with `getAll('set-cookie')`. */
  readonly headers: HttpHeaders;
  /** The whole body as it was sent. */
  readonly bytes: Uint8Array;
  /** Returns the body as text, decoded with the response's charset. */
  text(): string;
  /** Parses the body as JSON. Throws if the body is not valid JSON. */
  json(): unknown;
}

interface Expectation {
  readonly what: string;
  readonly expected: unknown;
  readonly needsBody: boolean;
  readonly read: (response: TestResponse) => unknown;
  readonly holds: (actual: unknown) => boolean;
}

const SHOWN_CHARACTERS = 1000;

function isLike(actual: unknown, expected: unknown): boolean {
  return expected instanceof RegExp
    ? typeof actual === 'string' && actual.search(expected) >= 0
    : isDeepStrictEqual(actual, expected);
}

/**
 * Whether `actual` matches `expected`. Objects at any depth may have extra properties, but arrays must have the same
 * length.
 */
function includes(actual: unknown, expected: unknown): boolean {
  if (typeof expected !== 'object' || expected === null || expected instanceof RegExp) return isLike(actual, expected);
  if (typeof actual !== 'object' || actual === null || Array.isArray(actual) !== Array.isArray(expected)) return false;
  if (Array.isArray(expected) && expected.length !== (actual as unknown[]).length) return false;
  return Object.entries(expected).every(([key, value]) => includes(Reflect.get(actual, key), value));
}

function toTestResponse({ status, headers }: ClientResponse, bytes: Uint8Array): TestResponse {
  const text = (): string =>
    decodeText(bytes, parseMediaType(headers.get('content-type') ?? '')?.parameters.get('charset'));
  return { status, headers, bytes, text, json: () => JSON.parse(text()) };
}

function jsonOf(response: TestResponse): unknown {
  try {
    return response.json();
  } catch {
    return Symbol('a body that is not JSON');
  }
}

/**
 * The expectations for a response. Awaiting it sends the request, checks the response and returns the full response.
 */
export class ResponseExpectation implements PromiseLike<TestResponse> {
  /** @internal */
  constructor(
    private readonly request: WebClientRequest,
    private readonly expectations: readonly Expectation[] = [],
  ) {}

  /** Expects exactly this status. If the status differs, the failure message shows the start of the body. */
  expectStatus(expected: number): ResponseExpectation {
    return this.with({ what: 'status', expected, needsBody: false, read: ({ status }) => status });
  }

  /** Expects the header to equal the string or match the pattern. Pass `undefined` to expect no such header. */
  expectHeader(name: string, expected: string | RegExp | undefined): ResponseExpectation {
    return this.with({ what: `header ${name}`, expected, needsBody: false, read: ({ headers }) => headers.get(name) });
  }

  /** Expects the body to equal the string, or to contain a match for the pattern. */
  expectText(expected: string | RegExp): ResponseExpectation {
    return this.with({ what: 'body', expected, needsBody: true, read: (response) => response.text() });
  }

  /** Expects the body to be JSON that deeply equals `expected`. */
  expectJson(expected: unknown): ResponseExpectation {
    return this.with({ what: 'JSON', expected, needsBody: true, read: jsonOf });
  }

  /**
   * Expects the body to be JSON that matches `expected`, but allows objects to have more fields. A RegExp in `expected`
   * accepts any string that matches it.
   */
  expectJsonLike(expected: unknown): ResponseExpectation {
    return this.with({ what: 'JSON like', expected, needsBody: true, read: jsonOf }, (actual) =>
      includes(actual, expected),
    );
  }

  /**
   * Checks the status and headers, then emits the body's elements as they arrive, for use with a StepVerifier.
   * Cancelling disconnects the client.
   */
  bodyToFlux<T = unknown>(schema?: Schema<T>): Flux<T> {
    return this.request.exchangeToFlux((response) => this.checkHead(response).thenMany(response.bodyToFlux(schema)));
  }

  /** Like `bodyToFlux`, but emits server-sent events with their ids and names. */
  bodyToEvents<T = unknown>(schema?: Schema<T>): Flux<ServerSentEvent<T>> {
    return this.request.exchangeToFlux((response) => this.checkHead(response).thenMany(response.bodyToEvents(schema)));
  }

  // biome-ignore lint/suspicious/noThenProperty: awaiting it is what runs the checks
  then<A = TestResponse, B = never>(
    onChecked?: ((response: TestResponse) => A | PromiseLike<A>) | null,
    onFailed?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return this.request.exchangeToMono((response) => this.checkWhole(response)).then(onChecked, onFailed);
  }

  private with(
    expectation: Omit<Expectation, 'holds'>,
    holds = (actual: unknown) => isLike(actual, expectation.expected),
  ): ResponseExpectation {
    return new ResponseExpectation(this.request, [...this.expectations, { ...expectation, holds }]);
  }

  private checkHead(response: ClientResponse): Mono<unknown> {
    if (this.expectations.some(({ needsBody }) => needsBody))
      throw new AssertionError({ message: 'A body can be checked whole or as a stream, not both' });
    const head = toTestResponse(response, new Uint8Array());
    // The body is read only for the failure message. The read has a timeout, because a stream might never end.
    const explained = (): Single<TestResponse> =>
      this.checkWhole(response).timeout(200, () => Mono.fromCallable(() => this.check(response, head)));
    return this.expectations.every(({ read, holds }) => holds(read(head))) ? Mono.empty() : explained();
  }

  private checkWhole(response: ClientResponse): Single<TestResponse> {
    return response.bodyToBytes().map((bytes) => this.check(response, toTestResponse(response, bytes)));
  }

  private check({ request }: ClientResponse, response: TestResponse): TestResponse {
    for (const { what, expected, read, holds } of this.expectations) {
      const actual = read(response);
      if (holds(actual)) continue;
      const body = Buffer.from(response.bytes).toString('utf8', 0, SHOWN_CHARACTERS);
      const message = `${request.method} ${request.target}: expected ${what} ${show(expected)}, but got ${show(actual)}\n${response.status} ${body}`;
      throw new AssertionError({ message, actual, expected, operator: 'WebTestClient' });
    }
    return response;
  }
}
