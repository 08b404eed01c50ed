import { isCloneable, pack, type Reply, type Task } from './protocol.ts';

function coded(code: string, message: string): Error {
  return Object.assign(new Error(message), { name: 'SluiceError', code });
}

/** A thread serves one pool, and so one module. `import` would resolve its name again for each task. */
let exported: Record<string, unknown> | undefined;

/** Runs on each thread of a pool, and calls the functions of the pool's module. */
export default async function host({ module, name, args }: Task): Promise<Reply> {
  try {
    exported ??= (await import(module)) as Record<string, unknown>;
    const task = exported[name];
    if (typeof task !== 'function')
      throw coded('SLUICE_NO_SUCH_FUNCTION', `${module} exports no function called ${name}`);
    const value: unknown = await task(...args);
    // piscina would end the thread if the result could not be cloned.
    if (!isCloneable(value))
      throw coded('SLUICE_NOT_CLONEABLE', `The result of ${name} cannot be copied from its thread; return plain data`);
    return { value };
  } catch (error) {
    return { thrown: pack(error) };
  }
}
