import type { Disposable, Publisher } from '../core/contract.ts';
import { checkDuration, invalidArgument, overflow } from '../core/errors.ts';
import { currentClock, setTimer } from '../core/schedulers.ts';
import { create } from './create.ts';
import { CreateOne } from './create-one.ts';

export function delay(millis: number): Publisher<number> {
  checkDuration('A delay', millis);
  return new CreateOne((sink) => {
    const timer = setTimer(currentClock(), () => sink.success(0), millis);
    sink.onCancel(() => timer.dispose());
  });
}

export function interval(period: number): Publisher<number> {
  if (checkDuration('A period', period) === 0) throw invalidArgument('The period of an interval must be above 0');
  return create((sink) => {
    const clock = currentClock();
    let due = clock.monotonic();
    let tick = 0;
    let timer: Disposable;
    const arm = (): void => {
      // Aims at the grid so that it does not drift, but does not catch up in a burst after a stall.
      const now = clock.monotonic();
      due = due + period > now ? due + period : now + period;
      timer = setTimer(clock, fire, due - now);
    };
    const fire = (): void => {
      if (sink.requested === 0) {
        return sink.error(
          overflow(`Tick ${tick} of an interval found no demand; add onBackpressureDrop or onBackpressureLatest`),
        );
      }
      arm();
      sink.next(tick++);
    };
    arm();
    sink.onDispose(() => timer.dispose());
  });
}
