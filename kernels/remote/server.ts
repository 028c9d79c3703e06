/** The thread that holds the device, in the device's process. */
import { createHash } from 'node:crypto';
import { serialize } from 'node:v8';
import { parentPort } from 'node:worker_threads';
import type { Batch, Device, Kernel, Program } from '../device.js';
import type { Meter, Reply, Request, Served } from './protocol.js';

/** So many programs that nobody holds stay compiled, in case they are asked for again. */
const SPARE = 4;

const meter: Meter = { deviceSeconds: 0, retries: 0, peakDeviceBytes: null, warnings: [] };
const kernels = new Map<number, { key: string; kernel: Promise<Kernel>; users: number }>();
let compiled = 0;
let device: Device;

async function compile(program: Program): Promise<number> {
  const key = createHash('sha256').update(serialize(program)).digest('hex');
  const id = [...kernels].find(([, entry]) => entry.key === key)?.[0] ?? ++compiled;
  if (!kernels.has(id)) kernels.set(id, { key, kernel: device.compile(program), users: 0 });
  const entry = kernels.get(id)!;
  entry.users++;
  await entry.kernel;
  return id;
}

async function release(id: number): Promise<void> {
  kernels.get(id)!.users--;
  const spare = [...kernels].filter(([, { users }]) => !users);
  if (spare.length <= SPARE) return;
  const [oldest, { kernel }] = spare[0];
  kernels.delete(oldest);
  (await kernel).dispose();
}

async function answer(request: Request): Promise<unknown> {
  if (request.call === 'open') {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- named by the host
    device = await (require(request.module) as Served).serve(meter, ...request.args);
    return device.info;
  }
  if (request.call === 'compile') return compile(request.program);
  if (request.call === 'dispose') return release(request.kernel);
  const kernel = await kernels.get(request.kernel)!.kernel;
  // A tiled kernel only copies these arrays into float32 ones.
  const batch = request.batch as unknown as Batch;
  return request.call === 'averageShared'
    ? kernel.averageShared(batch, request.coefficients)
    : kernel[request.call](batch);
}

parentPort!.on('message', async ({ id, request }: { id: number; request: Request }) => {
  const outcome = await answer(request).then(
    (value) => ({ value }),
    ({ name, message, stack }: Error) => ({ error: { name, message, stack } }),
  );
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  const { warnings, ...metered } = meter;
  const usage = {
    pid: process.pid,
    cpuSeconds: (userCPUTime + systemCPUTime) / 1e6,
    peakMemoryBytes: maxRSS * 1024,
    threadSeconds: performance.eventLoopUtilization().active / 1000,
    ...metered,
  };
  const reply: Reply = { id, ...outcome, warnings: warnings.splice(0), usage };
  parentPort!.postMessage(reply);
});
