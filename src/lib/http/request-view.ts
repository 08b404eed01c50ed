import type { RequestHead } from './contract.ts';
import type { HttpHeaders } from './headers.ts';
import type { Logger } from './logger.ts';

/** A copy of a request's head, in which `mount` or a filter can change a part. */
export class RequestView implements RequestHead {
  readonly method: string;
  readonly scheme: 'http' | 'https';
  readonly contextPath: string;
  readonly path: string;
  readonly query: string;
  readonly headers: HttpHeaders;
  readonly logger: Logger;

  /** @internal */
  constructor(
    head: RequestHead,
    /** @internal Left unasked until the address is wanted, since that can cost a system call. */
    readonly peer: Pick<RequestHead, 'remoteAddress'>,
  ) {
    this.method = head.method;
    this.scheme = head.scheme;
    this.contextPath = head.contextPath;
    this.path = head.path;
    this.query = head.query;
    this.headers = head.headers;
    this.logger = head.logger;
  }

  get remoteAddress(): string {
    return this.peer.remoteAddress;
  }
}
