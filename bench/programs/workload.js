import * as v from 'valibot';

// What every server in the throughput suite does, so that only the framework differs.

export const PORT = Number(process.env.PORT);

/** Declared before the routes that are measured. Half of them have a variable, written as the framework wants. */
export function otherPaths(variable) {
  return Array.from(
    { length: Number(process.env.ROUTES ?? 100) },
    (_, index) => `/other${index}/items${index % 2 ? `/${variable}` : ''}`,
  );
}

export const greeting = () => ({ message: 'Hello, world' });

export const userById = (id) => ({ id, name: 'Ada' });

export const NewUser = v.object({
  name: v.pipe(v.string(), v.nonEmpty()),
  age: v.pipe(v.number(), v.integer(), v.minValue(0)),
});

export function* rows() {
  for (let id = 0; id < 100_000; id++) yield { id, name: 'Ada' };
}

/** What three filters do: look at a header, pass a value on, and add a header to the response. */
export const isRefused = (agent) => agent === 'refused';
