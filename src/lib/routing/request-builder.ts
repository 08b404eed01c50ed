import { canonicalPath } from '../http/index.ts';
import type { Logger } from '../logging/index.ts';
import { type ContextKey, invalidArgument } from '../reactive/index.ts';
import type { ServerRequest } from './request.ts';

/** A new copy of a request. Its fields may be assigned until it is passed to other code. */
export type Draft<Request> = Request & { -readonly [Field in keyof Request]: Request[Field] };

/** Builds a changed copy of a request. The builder is immutable. The copy has the same body and signal. */
export class RequestBuilder<Variables extends string> {
  /** @internal */
  constructor(private readonly request: ServerRequest<Variables>) {}

  /** Attaches a value that later filters and the handler can read with `request.attribute(key)`. */
  attribute<T>(key: ContextKey<T>, value: NoInfer<T>): this {
    return this.with('attributes', this.request.attributes.put(key, value));
  }

  /** Sets a header, and replaces its existing values. Pass no value to remove the header. */
  header(name: string, ...values: readonly string[]): this {
    return this.with('headers', this.request.headers.delete(name).concat({ [name]: values }));
  }

  /** Sets the method. In an app-wide filter, this changes which route matches, for example for a form's `_method`. */
  method(method: string): this {
    return this.with('method', method.toUpperCase());
  }

  /** Sets the path, which must be percent-encoded. In an app-wide filter, this changes which route matches. */
  path(path: string): this {
    if (!path.startsWith('/')) throw invalidArgument('A path must begin with a slash');
    return this.with('path', canonicalPath(path));
  }

  /** Replaces the whole query string. Pass it percent-encoded and without the `?`. */
  query(query: string): this {
    return this.with('query', query);
  }

  /** Sets the prefix that clients see before `path`. Links and redirects need this prefix. */
  contextPath(contextPath: string): this {
    return this.with('contextPath', contextPath);
  }

  /** Sets the scheme that the client used to reach the service. `url` and secure cookies depend on the scheme. */
  scheme(scheme: 'http' | 'https'): this {
    return this.with('scheme', scheme);
  }

  /** Sets the client's IP address, for example to the address that a trusted proxy reported. */
  remoteAddress(remoteAddress: string): this {
    return this.with('peer', { remoteAddress });
  }

  /** Sets the logger for the rest of this request, such as a logger that adds a field to each line. */
  logger(logger: Logger): this {
    return logger === undefined ? this : this.with('logging', { logger });
  }

  /** Returns the changed request, which you can pass to `next`. */
  build(): ServerRequest<Variables> {
    return this.request;
  }

  private with<Field extends keyof ServerRequest>(field: Field, value: ServerRequest[Field]): this {
    const copy = this.request.copy();
    if (value !== undefined) (copy as ServerRequest)[field] = value;
    return new RequestBuilder(copy) as this;
  }
}
