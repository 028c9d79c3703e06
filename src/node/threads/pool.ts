/**
 * A pool of workers for a method's tasks. Each worker opens its own `cpu` device. A GPU is opened
 * once, and all the workers feed it.
 */

import {
  type DeviceInfo,
  type DeviceName,
  DeviceUnavailableError,
} from '../../../kernels/device.js';
import { isShared, openDevice, tasksInFlight } from '../../../kernels/open.js';
import type { RemoteDevice } from '../../../kernels/remote/open.js';
import type { Workers, Tasks } from '../../is2/method.js';
import type { Problem } from '../../model-file/model.js';
import { allowedCores, gpuAllowed } from '../allocation.js';
import type { MethodName } from '../../recipes/index.js';
import { fastestDevice, type Work } from '../auto-device.js';
import { type Executor, localExecutor } from './executor.js';
import { schedule } from './schedule.js';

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

interface PoolOptions extends ComputeOptions {
  signal?: AbortSignal;
  /** Runs tasks in a worker even with one thread, since only there can a task be cut off. */
  interruptible?: boolean;
}

export interface Pool {
  info: DeviceInfo;
  threads: number;
  /** How many tasks to have asked for at any time, so that no thread waits. */
  width: number;
  of<T = Tasks<unknown>>(method: MethodName): Workers<T>;
  /** Frees the devices, and rejects the tasks that have not ended. */
  close(reason?: Error): void;
}

/** How to open one more executor, and how to free what all of them share. */
async function executorsFor(
  problem: Problem,
  name: DeviceName,
  threads: number,
  { gpu, memory, interruptible }: PoolOptions,
): Promise<{ open(): Promise<Executor>; free?(): void }> {
  const devices = isShared(name) ? 1 : threads;
  const options = { gpu, memoryBudget: memory && (memory * 2 ** 20) / devices };
  const shared = isShared(name) ? ((await openDevice(name, options)) as RemoteDevice) : undefined;
  if (threads === 1 && (problem.local || !interruptible)) {
    return {
      open: async () => localExecutor(problem, shared ?? (await openDevice(name, options))),
    };
  }
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- one thread seldom needs it
  const { threadExecutor }: typeof import('./thread.js') = require('./thread.js');
  const source = shared ? { shared: shared.info } : { name, options };
  return { open: () => threadExecutor(problem, source, shared?.service), free: shared?.dispose };
}

/** @param work A rough size of the job, from which `auto` chooses a device. */
export async function openPool(
  { problem }: { problem: Problem },
  options: PoolOptions = {},
  work: Work = { trialEvaluations: 0 },
): Promise<Pool> {
  const { device: requested = 'auto', gpu, signal } = options;
  signal?.throwIfAborted();
  const threads = problem.local ? 1 : (options.threads ?? allowedCores());
  const automatic = requested === 'auto';
  let name = automatic ? 'cpu' : requested;
  if (automatic && gpuAllowed()) name = await fastestDevice(work, threads, gpu);
  const { open, free } = await executorsFor(problem, name, threads, options).catch((error) => {
    if (!automatic || !(error instanceof DeviceUnavailableError)) throw error;
    process.emitWarning(`This runs on cpu, since ${name} did not open. ${error.message}`);
    return executorsFor(problem, (name = 'cpu'), threads, options);
  });
  const tasks = tasksInFlight(name, threads);
  const { ready, submit, end } = schedule(open, { threads, tasks, signal, onEnd: free });
  return {
    info: await ready,
    threads,
    width: threads > 1 ? (tasks + 2) * threads + 1 : tasks,
    of: <T>(method: MethodName) =>
      ({ run: (task: string, input: unknown) => submit({ method, task, input }) }) as Workers<T>,
    close: (reason = new Error('The pool was closed before its task ended.')) => end(reason),
  };
}
