import type { Outcome } from '../http/index.ts';
import type { Logger } from '../logging/index.ts';

type Observer = (outcome: Outcome) => void;

/**
 * Calls each `onFinished` callback once with the outcome, even if the callback is added after the exchange has ended.
 */
export class OutcomeObservers {
  private outcome: Outcome | undefined = undefined;
  private observers: Observer[] | undefined = undefined;

  constructor(private readonly logger: Logger) {}

  add(observer: Observer): void {
    if (this.outcome) this.tell(observer, this.outcome);
    else if (this.observers) this.observers.push(observer);
    else this.observers = [observer];
  }

  report(outcome: Outcome): void {
    this.outcome = outcome;
    if (this.observers) for (const observer of this.observers) this.tell(observer, outcome);
  }

  private tell(observer: Observer, outcome: Outcome): void {
    try {
      const result: unknown = observer(outcome);
      if (result instanceof Promise) result.catch(this.logFailure.bind(this));
    } catch (error) {
      this.logFailure(error);
    }
  }

  private logFailure(error: unknown): void {
    this.logger.error({ err: error }, 'an onFinished callback failed');
  }
}
