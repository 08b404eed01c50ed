import { HttpError, Inflow, type Valve } from '../http/index.ts';
import { SluiceError } from '../reactive/index.ts';
import { UNKNOWN_LENGTH } from './framing.ts';

/** An unread body up to this size is skipped, so that the connection can be used again. */
const SKIPPABLE_BYTES = 1024 * 1024;
/**
 * Limits on how long an early response waits for the rest of an upload. A client that writes its whole body before it
 * reads would lose the response if the connection closed at once.
 */
const LINGER = { quietMillis: 500, millis: 30_000, bytes: 64 * 2 ** 20 };

export function responseEnded(): Error {
  return new SluiceError(
    'SLUICE_RESPONSE_ENDED',
    'This part of the request was not read before the response ended; read it earlier',
  );
}

/** A request body, with its idle timeout. An early response may have to wait for the rest of it. */
export class Upload extends Inflow {
  /** Whether the engine has been asked for the body. After that, the engine cannot skip the body. */
  private started = false;
  private idleFor = 0;
  private arrived = 0;
  private onReceived: (() => void) | undefined = undefined;
  private afterLinger: (() => void) | undefined = undefined;

  constructor(
    valve: Valve,
    private readonly length: number,
  ) {
    super(valve);
  }

  /** Whether the rest of the body cannot be skipped, and so blocks the connection's next request. */
  get blocksConnection(): boolean {
    return !this.received && (this.started || this.length === UNKNOWN_LENGTH || this.length > SKIPPABLE_BYTES);
  }

  override push(chunk: Uint8Array | undefined, isLast: boolean): void {
    this.touch();
    this.arrived += chunk?.length ?? 0;
    if (isLast) this.onReceived?.();
    super.push(chunk, isLast);
    if (isLast) this.stopLingering();
  }

  start(): void {
    this.started = true;
  }

  whenReceived(callback: () => void): void {
    const earlier = this.onReceived;
    this.onReceived = earlier ? () => void [earlier(), callback()] : callback;
  }

  touch(): void {
    this.idleFor = 0;
  }

  /** Discards the rest of the body as it arrives, within the `LINGER` limits, and then calls `finish`. */
  linger(finish: () => void): void {
    const mostBytes = this.arrived + LINGER.bytes;
    let seen = this.arrived;
    let waited = 0;
    const timer = setInterval(() => {
      waited += LINGER.quietMillis;
      const canEnd = waited < LINGER.millis && Math.max(this.arrived, this.length) <= mostBytes;
      if (!canEnd || this.arrived === seen) this.stopLingering();
      seen = this.arrived;
    }, LINGER.quietMillis);
    this.afterLinger = () => {
      clearInterval(timer);
      finish();
    };
    this.failNow(responseEnded);
  }

  stopLingering(): void {
    const { afterLinger } = this;
    this.afterLinger = undefined;
    afterLinger?.();
  }

  tick(elapsed: number, idleTimeout: number): void {
    if (this.received || this.discarding) return;
    this.idleFor += elapsed;
    if (this.idleFor <= idleTimeout) return;
    // A paused socket does not report a disconnect, so the timeout also applies while the handler is not reading.
    const error = this.paused
      ? new SluiceError(
          'SLUICE_BODY_UNREAD',
          `The handler read nothing of the body for ${idleTimeout} ms; read it sooner, or raise idleTimeout`,
        )
      : new HttpError(408, `No part of the body came for ${idleTimeout} ms`, { code: 'SLUICE_IDLE_TIMEOUT' });
    this.failNow(() => error);
  }

  protected override onDelivery(): void {
    this.touch();
  }
}
