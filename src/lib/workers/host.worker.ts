import { pack, type Reply, type Task } from './protocol.ts';

/** Runs on each thread of a pool, and calls the functions of the pool's module. */
export default async function host({ module, name, args }: Task): Promise<Reply> {
  try {
    const exported: Record<string, unknown> = await import(module);
    const task = exported[name];
    if (typeof task === 'function') return { value: await task(...args) };
    throw Object.assign(new TypeError(`${module} exports no function called ${name}`), {
      code: 'SLUICE_NO_SUCH_FUNCTION',
    });
  } catch (error) {
    return { thrown: pack(error) };
  }
}
