import { Hooks } from '../../src/lib/reactive/index.ts';

export const turn = () => new Promise((resolve) => setImmediate(resolve));

/** Subscribes, records every signal, and lists each breach of the Reactive Streams rules in `breaches`. */
export function probe(publisher, { initial = 0, onNext = (_probe) => {} } = {}) {
  let inSignal = false;
  const self = {
    values: [],
    breaches: [],
    ending: undefined,
    error: undefined,
    demand: 0,
    cancelled: false,
    subscription: undefined,
    request(count) {
      self.demand += count;
      self.subscription.request(count);
    },
    cancel() {
      self.cancelled = true;
      self.subscription.cancel();
    },
  };
  const signal = (name, action) => {
    if (!self.subscription) self.breaches.push(`${name} before onSubscribe`);
    if (self.ending) self.breaches.push(`${name} after ${self.ending}`);
    if (self.cancelled) self.breaches.push(`${name} after cancel`);
    if (inSignal) self.breaches.push(`${name} inside another signal`);
    inSignal = true;
    action();
    inSignal = false;
  };
  publisher.subscribe({
    onSubscribe(subscription) {
      if (self.subscription) self.breaches.push('a second onSubscribe');
      self.subscription = subscription;
      if (initial > 0) self.request(initial);
    },
    onNext: (value) =>
      signal('onNext', () => {
        if (--self.demand < 0) self.breaches.push('onNext without demand');
        self.values.push(value);
        onNext(self);
      }),
    onError: (error) => signal('onError', () => Object.assign(self, { ending: 'error', error })),
    onComplete: () => signal('onComplete', () => Object.assign(self, { ending: 'complete' })),
  });
  return self;
}

/** Collects the errors that reach the hook during the test `t`. */
export function droppedErrors(t) {
  const errors = [];
  const hook = Hooks.onErrorDropped((error) => errors.push(error));
  t.after(() => hook.dispose());
  return errors;
}

/** A logger that keeps its lines. */
export function recordingLogger() {
  const lines = [];
  const method = (level) => (fields, msg) => void lines.push({ level, msg, ...fields });
  return { lines, debug: method('debug'), info: method('info'), warn: method('warn'), error: method('error') };
}
