import { Context, type ContextKey, Flux, type Subscriber } from '../reactive/index.ts';

/** What a live source tells an event stream's client when its subscription is in force. */
export interface SourceStart {
  /** The text to send before the first event, such as the id from which the client can resume. It may be empty. */
  readonly frame: string;
  /** Whether the handler asked this source to resume. If it did, the stream's other sources are secondary. */
  readonly isMain: boolean;
}

/**
 * Holds back the head of an event stream, or the upgrade of a WebSocket, until its live sources have subscribed. The
 * client then gets every message that is published after its response began.
 */
export class StartGate {
  /** Whether any live source has used the gate. Such a source never ends by itself. */
  isUsed = false;
  private holds = 0;
  private onOpen: (() => void) | undefined = undefined;

  constructor(
    readonly lastEventId?: string,
    private readonly onStart?: (start: SourceStart) => void,
  ) {}

  /** Holds the gate, and returns the function that releases it. A failed or cancelled source passes no `start`. */
  hold(): (start?: SourceStart) => void {
    this.isUsed = true;
    this.holds++;
    return (start) => {
      if (start) this.onStart?.(start);
      if (--this.holds > 0) return;
      const { onOpen } = this;
      this.onOpen = undefined;
      onOpen?.();
    };
  }

  /** Calls back at once if nothing holds the gate, and otherwise when the last hold has ended. */
  whenOpen(callback: () => void): void {
    if (this.holds === 0) callback();
    else this.onOpen = callback;
  }
}

const startGate: ContextKey<StartGate> = Context.key('startGate');

/** Set only while a response's stream is being subscribed to, because no Context reaches a generator's `for await`. */
let subscribing: StartGate | undefined;

/** Lets the live sources of a response's stream find the gate. */
export function withGate<T>(source: Flux<T>, gate: StartGate): Flux<T> {
  const { publisher } = source.contextWrite((context) => context.put(startGate, gate));
  return new Flux({
    subscribe(subscriber: Subscriber<T>): void {
      const outer = subscribing;
      subscribing = gate;
      try {
        publisher.subscribe(subscriber);
      } finally {
        subscribing = outer;
      }
    },
  });
}

/** Finds the gate of the response that is subscribing to a live source, if there is one. */
export const gateOf = (context: Context | undefined): StartGate | undefined => context?.get(startGate) ?? subscribing;
