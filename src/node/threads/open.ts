/** Spreads a method's tasks over threads, each with its own device. */

import type { DeviceInfo, DeviceName } from '../../../kernels/device.js';
import { chooseDevice, concurrency, type Work } from '../../../kernels/open.js';
import type { Crew, Tasks } from '../../methods/method.js';
import type { Problem } from '../../model-file/model.js';
import { allowedCores, gpuAllowed } from '../allocation.js';
import type { MethodName } from '../../workflows/methods.js';
import { openRemoteStation } from './remote.js';
import { type Job, openStation, type Station } from './station.js';

export interface ComputeOptions {
  /** The default is `auto`. */
  device?: DeviceName | 'auto';
  /** The default is the cores that this process may use. */
  threads?: number;
  /** Which GPU, counting from 0. */
  gpu?: number;
  /** The most that batches may hold on the device, over all threads, in megabytes. */
  memory?: number;
}

export interface Crews {
  info: DeviceInfo;
  threads: number;
  /** How many tasks to have asked for at any time, so that no thread waits. */
  width: number;
  of<T = Tasks<unknown>>(method: MethodName): Crew<T>;
  /** Frees the devices, and rejects the tasks that have not ended. */
  close(): void;
}

interface Order extends Job {
  resolve(value: unknown): void;
  reject(reason: unknown): void;
}

/** @param work A rough size of the job, from which `auto` chooses a device. */
export async function openCrew(
  { problem }: { problem: Problem },
  options: ComputeOptions & { signal?: AbortSignal } = {},
  work: Work = { trialEvaluations: 0 },
): Promise<Crews> {
  const { gpu, memory, signal } = options;
  const requested = options.device ?? 'auto';
  const device = await chooseDevice(
    requested === 'auto' && !gpuAllowed() ? 'cpu' : requested,
    { ...work, threads: options.threads ?? allowedCores() },
    { gpu },
  );
  const wanted = problem.local ? 1 : (options.threads ?? allowedCores());
  const { threads, tasks } = concurrency(device, wanted);
  const memoryBudget = memory === undefined ? undefined : (memory * 2 ** 20) / threads;
  const setup = { problem, device, options: { gpu, memoryBudget } };
  const open = (): Promise<Station> => (threads > 1 ? openRemoteStation : openStation)(setup);

  const queue: Order[] = [];
  const posts: { station: Station; orders: Set<Order> }[] = [];
  let opening = 0;
  let ended: { reason: unknown } | undefined;

  function end(reason: unknown): void {
    if (ended) return;
    ended = { reason };
    signal?.removeEventListener('abort', onAbort);
    const unfinished = [...queue.splice(0), ...posts.flatMap(({ orders }) => [...orders])];
    for (const order of unfinished) order.reject(reason);
    for (const { station } of posts) station.close();
  }
  const onAbort = (): void => end(signal?.reason);

  async function addStation(): Promise<Station> {
    opening++;
    const station = await open();
    opening--;
    if (ended) station.close();
    else posts.push({ station, orders: new Set() });
    dispatch();
    return station;
  }

  function dispatch(): void {
    while (queue.length > 0 && posts.length > 0) {
      const post = posts.reduce((a, b) => (b.orders.size < a.orders.size ? b : a));
      // A worker holds its next task while there are plenty, so as not to wait for this thread.
      const room = threads > 1 && queue.length >= threads ? tasks + 1 : tasks;
      if (post.orders.size >= room) break;
      const [order] = queue.splice(0, 1);
      const { method, task, input } = order;
      post.orders.add(order);
      void post.station
        .run({ method, task, input })
        .then(order.resolve, order.reject)
        .then(() => {
          post.orders.delete(order);
          dispatch();
        });
    }
    // Threads double while tasks wait, so that a short job on a large machine starts few.
    while (opening < Math.min(queue.length, posts.length, threads - posts.length)) {
      addStation().catch(end);
    }
  }

  function submit(job: Job): Promise<unknown> {
    const answer = new Promise((resolve, reject) => {
      if (ended) return reject(ended.reason);
      queue.push({ ...job, resolve, reject });
      dispatch();
    });
    // A caller that has met one failure need not await its other tasks.
    answer.catch(() => {});
    return answer;
  }

  signal?.throwIfAborted();
  const first = addStation();
  if (threads > 1) addStation().catch(end);
  signal?.addEventListener('abort', onAbort);
  first.catch(end);
  return {
    info: (await first).info,
    threads,
    width: threads > 1 ? 3 * threads + 1 : tasks,
    of: <T>(method: MethodName) =>
      ({ run: (task: string, input: unknown) => submit({ method, task, input }) }) as Crew<T>,
    close: () => end(new Error('The crew was closed before its task ended.')),
  };
}
