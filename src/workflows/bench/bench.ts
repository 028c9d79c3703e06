import { type DeviceName, DeviceUnavailableError } from '../../../kernels/device.js';
import { deviceNames } from '../../../kernels/open.js';
import { processorName } from '../../../kernels/processor.js';
import { startProcess } from '../../../kernels/rpc/process.js';
import { allowedCores } from '../../node/allocation.js';
import { join } from '../../node/paths.js';
import type { ComputeOptions } from '../../node/threads/pool.js';
import { checkOptions } from '../estimate/options.js';
import type { Observer } from '../progress.js';
import type { Measured, MeasureService, Order } from './measure.js';
import type { BenchResult, BenchSize, DeviceBench } from './result.js';

export interface BenchOptions extends Omit<ComputeOptions, 'device'>, Observer {
  /** Measured beside `cpu`; one that is not available is an error. The default is all that are. */
  device?: DeviceName[];
  /** Of the whole estimate. The default is 0.05. */
  targetSe?: number;
  /** The seconds that each device gets for the whole estimate. The default is 45. */
  maxTime?: number;
  /** False leaves the whole estimate out. */
  estimate?: boolean;
}

const SIZES: BenchSize[] = [
  { name: 'small', subjects: 8, trials: 300, particles: 64 },
  { name: 'medium', subjects: 16, trials: 600, particles: 512 },
  { name: 'large', subjects: 32, trials: 1200, particles: 2048 },
];

async function measureApart(
  order: Order,
  { signal, onProgress }: Observer,
): Promise<Measured | { unavailable: string }> {
  const { remote, output, close } = startProcess<MeasureService>(join(__dirname, 'measure.js'), {
    functions: { stage: (stage: string) => onProgress?.({ stage }) },
    lost: (how): Error =>
      new Error(`Measuring ${order.name} failed: its process ${how}.\n${output()}`),
  });
  const end = (): void => close(signal?.reason ?? new Error('The measurement has ended.'));
  signal?.addEventListener('abort', end);
  try {
    signal?.throwIfAborted();
    return await remote.measure(order);
  } catch (error) {
    if (error instanceof DeviceUnavailableError) return { unavailable: error.message };
    throw error;
  } finally {
    signal?.removeEventListener('abort', end);
    end();
  }
}

function withSpeedUps(device: DeviceBench, cpu: DeviceBench | undefined): DeviceBench {
  const throughput = device.throughput.map((rate, i) => {
    const base = cpu?.throughput[i];
    return { ...rate, speedUp: base ? rate.trialsPerSecond / base.trialsPerSecond : null };
  });
  const [own, base] = [device.estimate, cpu?.estimate];
  const speedUp = own?.targetMet && base?.targetMet ? base.seconds / own.seconds : null;
  return { ...device, throughput, estimate: own && { ...own, speedUp } };
}

/** Gives every device the same simulated LBA, one device at a time. */
export async function bench(options: BenchOptions = {}): Promise<BenchResult> {
  for (const device of options.device ?? [undefined]) checkOptions({ ...options, device });
  const { threads = allowedCores(), targetSe: targetError = 0.05, gpu, memory } = options;
  const maxTime = options.estimate === false ? 0 : (options.maxTime ?? 45);
  const order = { threads, gpu, memory, sizes: SIZES, targetError, maxTime };
  const devices: DeviceBench[] = [];
  const unavailable: BenchResult['unavailable'] = [];
  let trialEvaluations: number | undefined;
  for (const name of new Set<DeviceName>(['cpu', ...(options.device ?? deviceNames)])) {
    const report = await measureApart({ ...order, name, trialEvaluations }, options);
    if ('measured' in report) {
      devices.push(report.measured);
      trialEvaluations ??= report.trialEvaluations;
    } else if (options.device) throw new DeviceUnavailableError(report.unavailable);
    else unavailable.push({ name, reason: report.unavailable });
  }
  const cpu = devices.find(({ name }) => name === 'cpu');
  return {
    formatVersion: 1,
    kind: 'bench',
    machine: {
      processor: processorName(),
      threads,
      platform: `${process.platform}-${process.arch}`,
      node: process.versions.node,
    },
    sizes: SIZES,
    targetError,
    devices: devices.map((device) => withSpeedUps(device, cpu)),
    unavailable,
  };
}
