import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import type { Batch, Device, DeviceName, Kernel, Program } from '../../../kernels/device.js';
import { concurrency, openDevice } from '../../../kernels/open.js';

interface Assignment {
  name: DeviceName;
  program: Program;
  batch: Batch;
}

export interface Rate {
  /** Compiling and the first call. */
  compileSeconds: number;
  callsPerSecond: number;
}

const since = (start: number): number => (performance.now() - start) / 1000;

/** Keeps `tasks` calls in flight for about `seconds`, and gives the calls a second. */
async function keepBusy(
  kernel: Kernel,
  batch: Batch,
  tasks: number,
  seconds: number,
): Promise<number> {
  const start = performance.now();
  let calls = 0;
  const repeat = async (): Promise<void> => {
    do {
      await kernel.average(batch);
      calls++;
    } while (since(start) < seconds);
  };
  await Promise.all(Array.from({ length: tasks }, repeat));
  return calls / since(start);
}

/** The rate of `average` on one batch, with the threads or overlapping calls that an estimate uses. */
export async function measureRate(
  device: Device,
  { program, batch }: Omit<Assignment, 'name'>,
  cores: number,
  seconds: number,
): Promise<Rate> {
  const { name } = device.info;
  const { threads, tasks } = concurrency(name, cores);
  const start = performance.now();
  const kernel = await device.compile(program);
  await kernel.average(batch);
  const compileSeconds = since(start);
  const assignment: Assignment = { name, program, batch };
  const workers = Array.from(
    { length: threads - 1 },
    () => new Worker(__filename, { workerData: { assignment } }),
  );
  try {
    await Promise.all(workers.map((worker) => once(worker, 'message')));
    const replies = workers.map((worker) => once(worker, 'message'));
    for (const worker of workers) worker.postMessage(seconds);
    const own = await keepBusy(kernel, batch, tasks, seconds);
    const callsPerSecond = (await Promise.all(replies)).reduce((sum, [rate]) => sum + rate, own);
    return { compileSeconds, callsPerSecond };
  } finally {
    kernel.dispose();
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
}

async function work({ name, program, batch }: Assignment): Promise<void> {
  const kernel = await (await openDevice(name)).compile(program);
  await kernel.average(batch);
  parentPort!.postMessage('ready');
  const [seconds] = await once(parentPort!, 'message');
  parentPort!.postMessage(await keepBusy(kernel, batch, 1, seconds));
}

if (!isMainThread && workerData?.assignment) void work(workerData.assignment);
