import { HttpError, Inflow } from '../http/index.ts';
import { SluiceError } from '../reactive/index.ts';

/** A request body, which must keep moving. */
export class Upload extends Inflow {
  private idleFor = 0;

  override push(chunk: Uint8Array | undefined, isLast: boolean): void {
    this.touch();
    super.push(chunk, isLast);
  }

  touch(): void {
    this.idleFor = 0;
  }

  tick(elapsed: number, idleTimeout: number): void {
    if (this.received || this.discarding) return;
    this.idleFor += elapsed;
    if (this.idleFor <= idleTimeout) return;
    // A paused socket does not report a disconnect, so it cannot be left paused for good either.
    const error = this.paused
      ? new SluiceError(
          'SLUICE_BODY_UNREAD',
          `The handler read nothing of the body for ${idleTimeout} ms; read it sooner, or raise idleTimeout`,
        )
      : new HttpError(408, `No part of the body came for ${idleTimeout} ms`, { code: 'SLUICE_IDLE_TIMEOUT' });
    this.abandon(() => error);
  }

  protected override onDelivery(): void {
    this.touch();
  }
}
