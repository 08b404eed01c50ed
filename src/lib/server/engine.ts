import type { Traffic } from './traffic.ts';

/** The PEM files for HTTPS. The server reads them once, when it starts. */
export interface TlsOptions {
  /**
   * The path of the certificate file. Put any intermediate certificates after the server's certificate in this file.
   */
  readonly certFile: string;
  /** The path of the file with the certificate's private key. */
  readonly keyFile: string;
  /** The passphrase of the private key, if the key is encrypted. */
  readonly passphrase?: string | undefined;
}

export interface ListenOptions {
  /** A literal IP address. */
  readonly address: string;
  readonly port: number;
  /** A Unix socket, which replaces `address` and `port`. */
  readonly path: string | undefined;
  readonly tls: TlsOptions | undefined;
  readonly reusePort: boolean;
  /** Only the node engine uses this option and the next two. */
  readonly http2: boolean;
  readonly http2ResetsPerSecond?: number | undefined;
  readonly keepAliveTimeout: number;
}

export interface Listener {
  readonly port: number;
  /** Closes the port. Open connections are still served. */
  stopAccepting(): void;
  /** Drops all remaining connections. Do not call it inside a request's callback. */
  close(): void;
}

export interface Engine {
  readonly name: 'uws' | 'node';
  readonly version: string;
  listen(traffic: Traffic, options: ListenOptions): Promise<Listener>;
}

/** The maximum size of a request line and its headers. */
export const MAX_HEAD_BYTES = 16_384;
