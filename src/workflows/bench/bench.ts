import { type DeviceName, DeviceUnavailableError } from '../../../kernels/device.js';
import { deviceNames } from '../../../kernels/open.js';
import { processorName } from '../../../kernels/processor.js';
import { allowedCores } from '../../node/allocation.js';
import type { ComputeOptions } from '../../node/threads/pool.js';
import { checkOptions } from '../estimate/options.js';
import type { Observer } from '../progress.js';
import { type Measurer, measurer, OPENING } from './apart.js';
import type { BenchResult, BenchSize, DeviceBench, JobBench } from './result.js';

export interface BenchOptions extends Omit<ComputeOptions, 'device'>, Observer {
  /** Measured beside `cpu`; the default is all that are available. */
  device?: DeviceName[];
  /** Of the whole estimate. The default is 0.05. */
  targetSe?: number;
  /** The seconds that each device gets for each whole estimate. The default is 45, or 20 with `full`. */
  maxTime?: number;
  /** False leaves the whole estimate out. */
  estimate?: boolean;
  /** Adds the conformance checks and two harder estimates, and records a missing device in place of refusing it. */
  full?: boolean;
}

const SIZES: BenchSize[] = [
  { name: 'small', subjects: 8, trials: 300, particles: 64 },
  { name: 'medium', subjects: 16, trials: 600, particles: 512 },
  { name: 'large', subjects: 32, trials: 1200, particles: 2048 },
];

const JOBS = [
  { name: 'easy', subjects: 10, trials: 1000 },
  { name: 'many effects', subjects: 20, trials: 900, manyEffects: true },
  { name: 'many subjects', subjects: 200, trials: 300 },
];

/** A stage that takes so many seconds longer than it was allowed has hung. */
const PATIENCE = 60;
const TARGET_ERROR = 0.05;

const fastest = ({ throughput }: DeviceBench): number =>
  Math.max(...throughput.map(({ trialsPerSecond }) => trialsPerSecond));

function compared(job: JobBench, base: JobBench | undefined): JobBench {
  if (!job.targetMet || !base?.targetMet) return job;
  const difference = Math.abs(job.logMarginalLikelihood - base.logMarginalLikelihood);
  const agrees = difference <= 4 * Math.hypot(job.standardError, base.standardError);
  return { ...job, speedUp: base.seconds / job.seconds, agrees };
}

/** Nothing if the device gave no rate. `cpu` is missing while it is itself being measured. */
async function measureDevice(
  device: DeviceName,
  { attempt }: Measurer,
  options: BenchOptions,
  cpu?: DeviceBench,
): Promise<DeviceBench | undefined> {
  const { threads = allowedCores(), gpu, memory, full, targetSe = TARGET_ERROR } = options;
  const { maxTime = full ? 20 : 45 } = options;
  const compute = { device, threads, gpu, memory };
  const measured = await attempt(PATIENCE, (remote) => remote.rates(compute, SIZES));
  if (!measured) return undefined;
  const base = cpu ?? measured;
  const throughput = measured.throughput.map((rate, i) => {
    const theirs = base.throughput[i];
    return { ...rate, speedUp: theirs ? rate.trialsPerSecond / theirs.trialsPerSecond : null };
  });
  const checks = full ? await attempt(PATIENCE, (remote) => remote.checks(compute)) : undefined;

  const jobs: JobBench[] = [];
  for (const study of JOBS.slice(0, options.estimate === false ? 0 : full ? JOBS.length : 1)) {
    const onCpu = cpu?.jobs?.find(({ name }) => name === study.name);
    const expected = ((onCpu?.seconds ?? maxTime) * fastest(base)) / fastest(measured);
    if (cpu && expected > maxTime && !(full && options.device)) continue;
    const job = await attempt(maxTime + PATIENCE, (remote) =>
      remote.job({ ...compute, targetSe, maxTime }, study),
    );
    if (job) jobs.push(compared(job, cpu ? onCpu : job));
  }
  const easy = jobs.find(({ name }) => name === JOBS[0].name);
  return { ...measured, throughput, estimate: easy ?? null, checks, jobs };
}

/** Gives every device the same simulated LBA, one device at a time. */
export async function bench(options: BenchOptions = {}): Promise<BenchResult> {
  for (const device of options.device ?? [undefined]) checkOptions({ ...options, device });
  const devices: DeviceBench[] = [];
  const unavailable: BenchResult['unavailable'] = [];
  for (const name of new Set<DeviceName>(['cpu', ...(options.device ?? deviceNames)])) {
    const own = measurer(name, options);
    const cpu = devices.find((device) => device.name === 'cpu');
    const measured = await measureDevice(name, own, options, cpu);
    const [{ failures }, messages] = [own, own.messages()];
    if (measured) devices.push({ ...measured, failures, messages });
    else if (options.device && !options.full) throw new DeviceUnavailableError(failures[0].reason);
    else
      unavailable.push({
        name,
        reason: failures[0].reason,
        failed: failures[0].stage !== OPENING,
        messages,
      });
  }
  return {
    formatVersion: 1,
    kind: 'bench',
    machine: {
      processor: processorName(),
      threads: options.threads ?? allowedCores(),
      platform: `${process.platform}-${process.arch}`,
      node: process.versions.node,
    },
    sizes: SIZES,
    targetError: options.targetSe ?? TARGET_ERROR,
    devices,
    unavailable,
  };
}
