import { checkDuration, invalidArgument, overflow } from '../core/errors.ts';
import type { Disposable, Publisher } from '../core/publisher.ts';
import { currentClock, setTimer } from '../core/schedulers.ts';
import { create } from './create.ts';
import { CreateOne } from './create-one.ts';

export function delay(millis: number): Publisher<number> {
  checkDuration('A delay', millis);
  return new CreateOne((sink) => {
    const timer = setTimer(currentClock(), () => sink.success(0), millis);
    sink.onCancel(() => timer.dispose());
  }, true);
}

export function interval(firstDelay: number, period: number): Publisher<number> {
  if (checkDuration('A period', period) === 0) throw invalidArgument('The period of an interval must be above 0');
  checkDuration('The first delay of an interval', firstDelay);
  return create(
    (sink) => {
      const clock = currentClock();
      let due = clock.monotonic();
      let tick = 0;
      let timer: Disposable;
      const arm = (wait: number): void => {
        // Each tick is timed from the previous due time, to avoid drift. After a stall, missed ticks are not sent in a
        // burst.
        const now = clock.monotonic();
        due = due + wait > now ? due + wait : now + wait;
        timer = setTimer(clock, fire, due - now);
      };
      const fire = (): void => {
        if (sink.requested === 0) {
          return sink.error(
            overflow(`Tick ${tick} of an interval found no demand; add onBackpressureDrop or onBackpressureLatest`),
          );
        }
        arm(period);
        sink.next(tick++);
      };
      arm(firstDelay);
      sink.onDispose(() => timer.dispose());
    },
    undefined,
    true,
  );
}
