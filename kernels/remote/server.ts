/** Holds a device in a process of its own, for any number of the host's threads. */
import { createHash } from 'node:crypto';
import type { Device, Kernel } from '../device.js';
import type { Launch, Runner } from '../routine/routine.js';
import { serveParent } from '../rpc/thread.js';
import type { DeviceHost, DeviceService, Meter, Served } from './protocol.js';

/** So many programs that nobody holds stay compiled, in case they are asked for again. */
const SPARE = 4;

const meter: Meter = {
  ...{ deviceSeconds: 0, retries: 0, peakDeviceBytes: null, warnings: [] },
  ...{ roundTrips: 0, bytesSent: 0, bytesRead: 0, dispatches: [] },
};
/** By what was compiled, so that threads share it and their launches can be joined. */
const compiled = new Map<string, Promise<Kernel | Runner>>();
/** By the number that each thread was given. */
const handles = new Map<number, { key: string; tables: Launch['tables'] }>();
let handleCount = 0;
let device: Device;

/** Equal for equal contents. V8's own serialisation also tells how the numbers happen to be held. */
function keyOf(source: unknown): string {
  const hash = createHash('sha256');
  const text = JSON.stringify(source, (_, value) => {
    if (typeof value === 'number') return String(value);
    if (!ArrayBuffer.isView(value)) return value;
    hash.update(value as Uint8Array);
    return value.byteLength;
  });
  return hash.update(text).digest('hex');
}

async function hold(source: unknown, compile: () => Promise<Kernel | Runner>): Promise<number> {
  const [key, id] = [keyOf(source), ++handleCount];
  if (!compiled.has(key)) compiled.set(key, compile());
  handles.set(id, { key, tables: {} });
  await compiled.get(key);
  return id;
}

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
  compile: (likelihood) => hold(likelihood, () => device.compile(likelihood)),
  compileRoutine: (routine, likelihood) =>
    hold(
      [routine, likelihood],
      () => device.compileRoutine!(routine, likelihood) as Promise<Runner>,
    ),
  async logLikelihoods(id, batch) {
    const kernel = (await compiled.get(handles.get(id)!.key)) as Kernel;
    return kernel.logLikelihoods(batch).finally(report);
  },
  async run(id, launch) {
    const handle = handles.get(id)!;
    const tables = (handle.tables = { ...handle.tables, ...launch.tables });
    const runner = (await compiled.get(handle.key)) as Runner;
    return runner.run({ ...launch, tables }).finally(report);
  },
  async release(id) {
    handles.delete(id);
    const held = new Set([...handles.values()].map(({ key }) => key));
    const spare = [...compiled].filter(([key]) => !held.has(key));
    if (spare.length <= SPARE) return;
    const [oldest, program] = spare[0];
    compiled.delete(oldest);
    (await program).dispose();
  },
};

const host = serveParent<DeviceHost>(service);
