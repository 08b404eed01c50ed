import { type Disposable, type Flux, Mono } from '../reactive/index.ts';
import type { HandlerSocket } from './handler-socket.ts';

/** An early response stops waiting for the upload once the client has sent nothing for this many milliseconds. */
const QUIET = 1000;

const LINE_END = Buffer.from('\r\n');

const asChunk = (bytes: Uint8Array): Buffer =>
  Buffer.concat([Buffer.from(bytes.length.toString(16)), LINE_END, bytes, LINE_END]);

/**
 * Passes a request's body to a Node handler. With `node:http`, a handler can keep reading after it has responded, but
 * Sluice's engines drop the body when the response ends. So the end of an early response waits for the upload.
 */
export class Upload {
  state: 'running' | 'complete' | 'stopped' = 'running';
  private readonly sending: Disposable;
  private isWriting = false;
  private hasMoved = false;
  private onEnd: (() => void) | undefined = undefined;

  constructor(body: Flux<Uint8Array>, socket: HandlerSocket, isChunked: boolean, fail: (error: unknown) => void) {
    const written = (chunk: Uint8Array): Mono<void> =>
      Mono.create((sink) => {
        if (chunk.length === 0) return sink.success();
        this.isWriting = true;
        socket.feed(isChunked ? asChunk(chunk) : chunk, () => {
          [this.isWriting, this.hasMoved] = [false, true];
          sink.success();
        });
      });
    const complete = (): void => {
      if (isChunked) socket.feed(asChunk(new Uint8Array()));
      this.end('complete');
    };
    this.sending = body.concatMap(written).subscribe(
      undefined,
      (error) => {
        fail(error);
        this.end('stopped');
      },
      complete,
    );
  }

  stop(): void {
    this.sending.dispose();
    this.end('stopped');
  }

  /** Resolves when the upload has ended, has stalled, or is still running although the handler does not want it. */
  settled(isWanted: () => boolean): Promise<void> {
    return new Promise((resolve) => {
      if (this.state !== 'running') return resolve();
      this.hasMoved = false;
      const timer = setInterval(() => {
        if (!isWanted() || !(this.hasMoved || this.isWriting)) this.onEnd?.();
        this.hasMoved = false;
      }, QUIET);
      this.onEnd = () => {
        clearInterval(timer);
        resolve();
      };
    });
  }

  private end(state: 'complete' | 'stopped'): void {
    if (this.state === 'running') this.state = state;
    this.onEnd?.();
  }
}
