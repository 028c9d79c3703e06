import type { Device, DeviceName } from '../../../kernels/device.js';
import { isShared, openDevice, tasksInFlight } from '../../../kernels/open.js';
import { launchRate, type Rate, since } from '../../../kernels/race.js';
import { openRoutine } from '../../../kernels/routine/open.js';
import type { Runner } from '../../../kernels/routine/routine.js';
import { serveParent, startThread } from '../../../kernels/rpc/thread.js';
import type { Workload } from './workload.js';

/** A further thread, with a device of its own. */
interface Helper {
  prepare(name: DeviceName, workload: Workload): Promise<void>;
  rate(seconds: number): Promise<number>;
}

async function warmedUp(
  device: Device,
  { routine, likelihood, launch }: Workload,
): Promise<Runner> {
  const runner = await openRoutine(device, routine, likelihood);
  await runner.run(launch);
  return runner;
}

/** With the threads, or the launches in flight, that an estimate uses. */
export async function measureRate(
  device: Device,
  workload: Workload,
  cores: number,
  seconds: number,
): Promise<Rate> {
  const { name } = device.info;
  const start = performance.now();
  const runner = await warmedUp(device, workload);
  const compileSeconds = since(start);
  const helpers = Array.from({ length: isShared(name) ? 0 : cores - 1 }, () =>
    startThread<Helper>(__filename),
  );
  try {
    await Promise.all(helpers.map(({ remote }) => remote.prepare(name, workload)));
    const others = Promise.all(helpers.map(({ remote }) => remote.rate(seconds)));
    // The calls leave before this thread gets busy.
    await new Promise(setImmediate);
    const own = await launchRate(runner, workload.launch, tasksInFlight(name, 1), seconds);
    const rate = (await others).reduce((a, b) => a + b, own);
    return { compileSeconds, trialsPerSecond: rate * workload.trialEvaluations };
  } finally {
    runner.dispose();
    for (const { close } of helpers) close(new Error('The measurement has ended.'));
  }
}

if (require.main === module) {
  let rate: Helper['rate'];
  serveParent({
    async prepare(name, workload) {
      const runner = await warmedUp(await openDevice(name), workload);
      rate = (seconds) => launchRate(runner, workload.launch, 1, seconds);
    },
    rate: (seconds) => rate(seconds),
  } satisfies Helper);
}
