import type { HttpHeaders, Logger } from '../http/index.ts';
import { type Context, type ContextKey, SluiceError } from '../reactive/index.ts';
import { ServerRequest, type Target } from './request.ts';

/** A class, since V8 puts the getter of each object literal in old space, where it keeps the whole request alive. */
class ChangedTarget implements Target {
  readonly method: string;
  readonly scheme: 'http' | 'https';
  readonly contextPath: string;
  readonly path: string;
  readonly query: string;
  readonly headers: HttpHeaders;
  readonly logger: Logger;

  constructor(
    private readonly original: Target,
    private readonly changes: Partial<Target>,
  ) {
    this.method = changes.method ?? original.method;
    this.scheme = changes.scheme ?? original.scheme;
    this.contextPath = changes.contextPath ?? original.contextPath;
    this.path = changes.path ?? original.path;
    this.query = changes.query ?? original.query;
    this.headers = changes.headers ?? original.headers;
    this.logger = changes.logger ?? original.logger;
  }

  /** Left unread until now, since asking for it can cost a system call. */
  get remoteAddress(): string {
    return this.changes.remoteAddress ?? this.original.remoteAddress;
  }
}

/** An immutable step on the way to a changed request. The body and the signal stay the same. */
export class RequestBuilder<Variables extends string> {
  /** @internal */
  constructor(
    private readonly original: ServerRequest<Variables>,
    private readonly changes: Partial<Target>,
    private readonly attributes: Context,
  ) {}

  attribute<T>(key: ContextKey<T>, value: NoInfer<T>): RequestBuilder<Variables> {
    return new RequestBuilder(this.original, this.changes, this.attributes.put(key, value));
  }

  /** Sets a header, in place of any value that it had. With no value it removes the header. */
  header(name: string, ...values: readonly string[]): RequestBuilder<Variables> {
    const headers = (this.changes.headers ?? this.original.headers).delete(name);
    return this.with({ headers: headers.concat({ [name]: values }) });
  }

  method(method: string): RequestBuilder<Variables> {
    return this.with({ method: method.toUpperCase() });
  }

  /** A percent-encoded path. From an app-wide filter, it is the one that gets routed. */
  path(path: string): RequestBuilder<Variables> {
    if (!path.startsWith('/')) throw new SluiceError('SLUICE_INVALID_ARGUMENT', 'A path must begin with a slash');
    return this.with({ path });
  }

  query(query: string): RequestBuilder<Variables> {
    return this.with({ query });
  }

  contextPath(contextPath: string): RequestBuilder<Variables> {
    return this.with({ contextPath });
  }

  scheme(scheme: 'http' | 'https'): RequestBuilder<Variables> {
    return this.with({ scheme });
  }

  remoteAddress(remoteAddress: string): RequestBuilder<Variables> {
    return this.with({ remoteAddress });
  }

  logger(logger: Logger): RequestBuilder<Variables> {
    return this.with({ logger });
  }

  build(): ServerRequest<Variables> {
    const { scope, target, limits, captured } = this.original;
    const changed = new ChangedTarget(target, this.changes);
    return new ServerRequest(scope, changed, limits, this.attributes, captured);
  }

  private with(changes: Partial<Target>): RequestBuilder<Variables> {
    return new RequestBuilder(this.original, { ...this.changes, ...changes }, this.attributes);
  }
}
