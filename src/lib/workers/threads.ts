import type { Piscina } from 'piscina';
import { Mono, SluiceError } from '../reactive/index.ts';
import type { Reply, Task } from './protocol.ts';
import { revive } from './revive.ts';

interface ThreadOptions {
  readonly threads: number;
  readonly idleTimeout: number;
}

function died(cause: unknown): SluiceError {
  return new SluiceError('SLUICE_WORKER_DIED', 'A worker thread died, and will be replaced; see the cause', { cause });
}

/** Stops one task. piscina takes an emitter in place of an AbortSignal, which is far slower to make. */
export class Stopper extends process.getBuiltinModule('node:events') {
  aborted = false;

  abort(): void {
    this.aborted = true;
    this.emit('abort');
  }
}

/**
 * The threads of one pool. Nothing is loaded or started before the first task. TaskQueue never runs more tasks at once
 * than there are threads.
 */
export class Threads {
  private starting: Promise<Piscina> | undefined = undefined;
  private piscina: Piscina | undefined = undefined;

  constructor(private readonly options: ThreadOptions) {}

  get count(): number {
    return this.piscina?.threads.length ?? 0;
  }

  /**
   * Runs the task, unless `isWanted` returns `false` once piscina has loaded. Aborting `signal` terminates the task's
   * thread.
   */
  async run(task: Task, signal: Stopper, isWanted: () => boolean): Promise<unknown> {
    this.starting ??= this.start();
    const piscina = this.piscina ?? (await this.starting);
    if (!isWanted()) return undefined;
    const reply: Reply | null = await piscina.run(task, { signal }).catch((error: Error) => {
      if (error?.name !== 'DataCloneError') throw signal.aborted ? error : died(error);
      // The DataCloneError is not kept as the cause, because its message quotes the argument, which may be a secret.
      throw new SluiceError(
        'SLUICE_NOT_CLONEABLE',
        `The arguments of ${task.name} cannot be copied to a thread; pass plain data`,
      );
    });
    // If a thread dies of `throw null`, piscina reports success with no reply.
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
      // With atomics, an idle thread blocks, which would also stop the timers and sockets of its module.
      atomics: 'disabled',
      recordTiming: false,
      // A worker with a larger stack could send a result that is nested too deeply for this thread to read, and piscina
      // would then wait forever.
      resourceLimits: { stackSizeMb: 1 },
    });
    // A thread that dies between tasks has no caller to fail, so its error goes to `Hooks.onErrorDropped`.
    this.piscina.on('error', (error) => Mono.error(died(error)).subscribe());
    return this.piscina;
  }
}
