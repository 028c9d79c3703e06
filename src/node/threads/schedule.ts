/** Hands tasks to the least busy executor, and opens more executors while tasks wait. */

import type { DeviceInfo } from '../../../kernels/device.js';
import type { Executor, TaskCall } from './executor.js';

export interface ScheduleOptions {
  /** The most executors. */
  threads: number;
  /** The tasks that each can work on at once. */
  tasks: number;
  signal?: AbortSignal;
  onEnd?(): void;
}

export interface Schedule {
  /** Settles once the first executor is open. */
  ready: Promise<DeviceInfo>;
  submit(call: TaskCall): Promise<unknown>;
  /** Closes the executors, and rejects the tasks that have not ended. */
  end(reason: unknown): void;
}

interface Pending {
  call: TaskCall;
  resolve(value: unknown): void;
  reject(reason: unknown): void;
}

export function schedule(open: () => Promise<Executor>, options: ScheduleOptions): Schedule {
  const { threads, tasks, signal } = options;
  const queue: Pending[] = [];
  const workers: { executor: Executor; running: Set<Pending> }[] = [];
  let opening = 0;
  let ended: { reason: unknown } | undefined;

  function end(reason: unknown): void {
    if (ended) return;
    ended = { reason };
    signal?.removeEventListener('abort', onAbort);
    const unfinished = [...queue.splice(0), ...workers.flatMap(({ running }) => [...running])];
    for (const { reject } of unfinished) reject(reason);
    for (const { executor } of workers) executor.close();
    options.onEnd?.();
  }
  const onAbort = (): void => end(signal?.reason);

  async function addWorker(): Promise<DeviceInfo> {
    opening++;
    const executor = await open();
    opening--;
    if (ended) executor.close();
    else workers.push({ executor, running: new Set() });
    dispatch();
    return executor.info;
  }

  function dispatch(): void {
    while (queue.length > 0 && workers.length > 0) {
      const { executor, running } = workers.reduce((a, b) =>
        b.running.size < a.running.size ? b : a,
      );
      // A worker holds its next task while there are plenty, so as not to wait for this thread.
      const room = threads > 1 && queue.length >= threads ? tasks + 1 : tasks;
      if (running.size >= room) break;
      const pending = queue.shift()!;
      running.add(pending);
      void executor
        .run(pending.call)
        .then(pending.resolve, pending.reject)
        .then(() => {
          running.delete(pending);
          dispatch();
        });
    }
    // Threads double while tasks wait, so that a short job on a large machine starts few.
    while (opening < Math.min(queue.length, workers.length, threads - workers.length)) {
      addWorker().catch(end);
    }
  }

  function submit(call: TaskCall): Promise<unknown> {
    const answer = new Promise((resolve, reject) => {
      if (ended) return reject(ended.reason);
      queue.push({ call, resolve, reject });
      dispatch();
    });
    // A caller that has met one failure need not await its other tasks.
    answer.catch(() => {});
    return answer;
  }

  const ready = addWorker();
  ready.catch(end);
  if (threads > 1) addWorker().catch(end);
  signal?.addEventListener('abort', onAbort);
  if (signal?.aborted) onAbort();
  return { ready, submit, end };
}
