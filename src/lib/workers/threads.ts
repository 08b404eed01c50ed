import type { Piscina } from 'piscina';
import { Mono, SluiceError } from '../reactive/index.ts';
import type { Reply, Task } from './protocol.ts';
import { revive } from './revive.ts';

export interface ThreadOptions {
  readonly threads: number;
  readonly idleTimeout: number;
}

function died(cause: unknown): SluiceError {
  return new SluiceError('SLUICE_WORKER_DIED', 'A worker thread died, and will be replaced; see the cause', { cause });
}

/** The threads of one pool. Nothing is loaded or started before the first task, and it is never given more than it has threads for. */
export class Threads {
  private starting: Promise<Piscina> | undefined = undefined;
  private piscina: Piscina | undefined = undefined;

  constructor(private readonly options: ThreadOptions) {}

  get count(): number {
    return this.piscina?.threads.length ?? 0;
  }

  /** `begin` is asked at the last moment whether the task is still wanted. Aborting `signal` kills its thread. */
  async run(task: Task, signal: AbortSignal, begin: () => boolean): Promise<unknown> {
    this.starting ??= this.start();
    const piscina = await this.starting;
    if (!begin()) return undefined;
    const reply: Reply | null = await piscina.run(task, { signal }).catch((error: Error) => {
      if (error?.name !== 'DataCloneError') throw signal.aborted ? error : died(error);
      // The original message quotes the value.
      throw new SluiceError(
        'SLUICE_NOT_CLONEABLE',
        `The arguments of ${task.name} cannot be copied to a thread; pass plain data`,
      );
    });
    // piscina takes a thread that died of `throw null` for one that succeeded.
    if (!reply) throw died(reply);
    if ('thrown' in reply) throw revive(reply.thrown);
    return reply.value;
  }

  async stop(): Promise<void> {
    await (await this.starting)?.destroy();
  }

  private async start(): Promise<Piscina> {
    const { Piscina } = await import('piscina');
    this.piscina = new Piscina({
      filename: import.meta.resolve('#workers/host'),
      minThreads: 0,
      maxThreads: this.options.threads,
      idleTimeout: this.options.idleTimeout,
      // With atomics an idle thread is blocked outright, and its module's timers and sockets with it.
      atomics: 'disabled',
      recordTiming: false,
      // With more stack than this thread, a worker could send a result too deep to read here, and piscina would wait for ever.
      resourceLimits: { stackSizeMb: 1 },
    });
    // A thread that dies between tasks has no caller to fail, so the error goes where all such errors go.
    this.piscina.on('error', (error) => Mono.error(died(error)).subscribe());
    return this.piscina;
  }
}
