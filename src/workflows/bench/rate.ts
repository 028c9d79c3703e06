import type { Batch, Device, DeviceName, Kernel, Program } from '../../../kernels/device.js';
import { isShared, openDevice, tasksInFlight } from '../../../kernels/open.js';
import { serveParent, startThread } from '../../../kernels/rpc/thread.js';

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
  const start = performance.now();
  const kernel = await device.compile(program);
  await kernel.average(batch);
  const compileSeconds = since(start);
  const helpers = Array.from({ length: isShared(name) ? 0 : cores - 1 }, () =>
    startThread<Helper>(__filename),
  );
  try {
    await Promise.all(helpers.map(({ remote }) => remote.prepare({ name, program, batch })));
    const others = Promise.all(helpers.map(({ remote }) => remote.run(seconds)));
    // The calls leave before this thread gets busy.
    await new Promise(setImmediate);
    const own = await keepBusy(kernel, batch, tasksInFlight(name), seconds);
    return {
      compileSeconds,
      callsPerSecond: (await others).reduce((sum, rate) => sum + rate, own),
    };
  } finally {
    kernel.dispose();
    for (const { close } of helpers) close(new Error('The measurement has ended.'));
  }
}

interface Helper {
  prepare(assignment: Assignment): Promise<void>;
  run(seconds: number): Promise<number>;
}

function helperService(): Helper {
  let run: Helper['run'];
  return {
    async prepare({ name, program, batch }) {
      const kernel = await (await openDevice(name)).compile(program);
      await kernel.average(batch);
      run = (seconds) => keepBusy(kernel, batch, 1, seconds);
    },
    run: (seconds) => run(seconds),
  };
}

if (require.main === module) serveParent(helperService());
