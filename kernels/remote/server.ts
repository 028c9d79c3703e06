/** Holds a device in a process of its own, for any number of the host's threads. */
import { createHash } from 'node:crypto';
import { serialize } from 'node:v8';
import type { Device, Kernel } from '../device.js';
import { serveParent } from '../rpc/thread.js';
import type { DeviceHost, DeviceService, Meter, Served } from './protocol.js';

/** So many programs that nobody holds stay compiled, in case they are asked for again. */
const SPARE = 4;

const meter: Meter = { deviceSeconds: 0, retries: 0, peakDeviceBytes: null, warnings: [] };
const kernels = new Map<number, { key: string; kernel: Promise<Kernel>; users: number }>();
let compiled = 0;
let device: Device;

function report(): void {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  const { warnings, ...metered } = meter;
  const usage = {
    pid: process.pid,
    cpuSeconds: (userCPUTime + systemCPUTime) / 1e6,
    peakMemoryBytes: maxRSS * 1024,
    threadSeconds: performance.eventLoopUtilization().active / 1000,
    ...metered,
  };
  void host.report(usage, warnings.splice(0));
}

const service: DeviceService = {
  async open(module, args) {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- named by the host
    device = await (require(module) as Served).serve(meter, ...args).finally(report);
    return device.info;
  },
  async compile(program) {
    const key = createHash('sha256').update(serialize(program)).digest('hex');
    const id = [...kernels].find(([, entry]) => entry.key === key)?.[0] ?? ++compiled;
    if (!kernels.has(id)) kernels.set(id, { key, kernel: device.compile(program), users: 0 });
    const entry = kernels.get(id)!;
    entry.users++;
    await entry.kernel;
    return id;
  },
  async call(id, method, args) {
    const kernel = await kernels.get(id)!.kernel;
    return (kernel[method] as (...args: unknown[]) => Promise<unknown>)(...args).finally(report);
  },
  async release(id) {
    kernels.get(id)!.users--;
    const spare = [...kernels].filter(([, { users }]) => !users);
    if (spare.length <= SPARE) return;
    const [oldest, { kernel }] = spare[0];
    kernels.delete(oldest);
    (await kernel).dispose();
  },
};

const host = serveParent<DeviceHost>(service);
