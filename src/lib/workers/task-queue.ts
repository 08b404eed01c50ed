import { HttpError } from '../http/index.ts';
import { type Disposable, type MonoSink, Schedulers } from '../reactive/index.ts';
import { Line, type Linked } from './line.ts';
import type { Task } from './protocol.ts';
import { Stopper, Threads } from './threads.ts';

export interface PoolSettings {
  readonly threads: number;
  readonly idleTimeout: number;
  readonly queueLimit: number;
  readonly queueTimeout: number;
  readonly stopAfter: number;
  readonly maxWeight: number;
  readonly describeTask: (
    name: string,
    args: readonly unknown[],
  ) => { readonly weight?: number | undefined; readonly stopAfter?: number | undefined };
}

/** A snapshot of a pool. `completed`, `failed`, `rejected` and `cancelled` are totals since the pool was created. */
export interface PoolStats {
  /** Threads that exist now. */
  readonly threads: number;
  /** The maximum number of threads that the pool starts. */
  readonly maxThreads: number;
  /** Tasks that are on a thread now. */
  readonly running: number;
  /** Tasks that are waiting for a thread. */
  readonly queued: number;
  /** The number of tasks that returned a result and had not been cancelled. */
  readonly completed: number;
  /** Tasks that threw, or whose thread died. */
  readonly failed: number;
  /** Tasks that were refused because the queue was full, or because they had waited too long. */
  readonly rejected: number;
  /** The number of tasks that their caller cancelled, while they were waiting or running. */
  readonly cancelled: number;
}

interface Job extends Linked<Job> {
  readonly task: Task;
  readonly weight: number;
  readonly stopAfter: number;
  readonly sink: MonoSink<unknown>;
  readonly stopper: Stopper;
  timer: Disposable | undefined;
}

/**
 * Passes tasks to threads in order. piscina's own queue is not used, because it has no bound for tasks that can be
 * aborted.
 */
export class TaskQueue {
  private readonly threads: Threads;
  private readonly queued = new Line<Job>();
  private readonly running = new Line<Job>();
  private readonly counts = { completed: 0, failed: 0, rejected: 0, cancelled: 0 };
  private closing: Promise<void> | undefined = undefined;
  private onIdle: (() => void) | undefined = undefined;

  constructor(private readonly settings: PoolSettings) {
    this.threads = new Threads(settings);
  }

  get stats(): PoolStats {
    const { threads, running, queued, settings, counts } = this;
    return {
      threads: threads.count,
      maxThreads: settings.threads,
      running: running.size,
      queued: queued.size,
      ...counts,
    };
  }

  submit(task: Task, sink: MonoSink<unknown>): void {
    const { queueLimit, queueTimeout, describeTask } = this.settings;
    const { weight = 0, stopAfter = this.settings.stopAfter } = describeTask(task.name, task.args);
    const job: Job = {
      task,
      weight,
      stopAfter,
      sink,
      stopper: new Stopper(),
      timer: undefined,
      line: undefined,
      ahead: undefined,
      behind: undefined,
    };
    if (this.closing) return this.reject(job, 'SLUICE_POOL_CLOSED', 'The service is shutting down');
    sink.onCancel(() => this.cancel(job));
    if (this.queued.size === 0 && this.fits(job)) return void this.start(job);
    if (this.queued.size >= queueLimit)
      return this.reject(job, 'SLUICE_QUEUE_FULL', 'The service is busy: its queue of work is full');
    this.queued.add(job);
    const expire = (): void => {
      this.reject(job, 'SLUICE_QUEUE_TIMEOUT', `The service is busy: no thread came free within ${queueTimeout} ms`);
      this.startNext();
    };
    job.timer = Schedulers.eventLoop().schedule(expire, queueTimeout);
  }

  close(timeout: number): Promise<void> {
    this.closing ??= this.drain(timeout);
    return this.closing;
  }

  private async drain(timeout: number): Promise<void> {
    let timer: Disposable | undefined;
    await new Promise<void>((resolve) => {
      this.onIdle = resolve;
      timer = Schedulers.eventLoop().schedule(resolve, timeout);
      this.checkIdle();
    });
    timer?.dispose();
    for (const job of [...this.queued, ...this.running]) {
      if (!job.sink.isCancelled) this.reject(job, 'SLUICE_POOL_CLOSED', 'The service is shutting down');
      job.stopper.abort();
    }
    await this.threads.stop();
  }

  private async start(job: Job): Promise<void> {
    const { task, sink, stopper } = job;
    this.running.add(job);
    const isWanted = (): boolean => !sink.isCancelled && !stopper.aborted;
    let tell: () => void;
    try {
      const value = await this.threads.run(task, stopper, isWanted);
      if (isWanted()) this.counts.completed++;
      tell = () => (value === undefined || value === null ? sink.success() : sink.success(value));
    } catch (error) {
      if (isWanted()) this.counts.failed++;
      tell = () => sink.error(error);
    }
    job.timer?.dispose();
    this.running.delete(job);
    this.startNext();
    if (!stopper.aborted) tell();
    this.checkIdle();
  }

  private fits({ weight }: Job): boolean {
    const { running, settings } = this;
    if (running.size >= settings.threads) return false;
    let held = 0;
    for (const job of running) held += job.weight;
    return held === 0 || held + weight <= settings.maxWeight;
  }

  private startNext(): void {
    for (let next = this.queued.first; next; next = this.queued.first) {
      if (!this.fits(next)) return;
      this.dequeue(next);
      void this.start(next);
    }
  }

  /**
   * A running task gets `stopAfter` milliseconds to finish, because replacing its thread costs more than most tasks do.
   */
  private cancel(job: Job): void {
    this.counts.cancelled++;
    if (this.queued.has(job)) {
      this.dequeue(job);
      return this.startNext();
    }
    const { stopAfter } = job;
    if (stopAfter !== Infinity) job.timer = Schedulers.eventLoop().schedule(() => job.stopper.abort(), stopAfter);
  }

  private reject(job: Job, code: string, detail: string): void {
    const retryAfter = Math.max(1, Math.min(60, Math.ceil(this.settings.queueTimeout / 1000)));
    this.dequeue(job);
    this.counts.rejected++;
    job.sink.error(new HttpError(503, detail, { code, headers: { 'retry-after': retryAfter } }));
  }

  private dequeue(job: Job): void {
    job.timer?.dispose();
    this.queued.delete(job);
  }

  private checkIdle(): void {
    if (this.running.size === 0) this.onIdle?.();
  }
}
