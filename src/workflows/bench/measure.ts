/** Measures one device. It runs as a process of its own, so that the peak memory is that device's. */
import type { Device, DeviceName } from '../../../kernels/device.js';
import { openDevice } from '../../../kernels/open.js';
import { referenceDevice } from '../../../kernels/reference/device.js';
import { serveParent } from '../../../kernels/rpc/thread.js';
import { MEBIBYTE, type TiledOptions } from '../../../kernels/tiling/engine.js';
import { onUsage } from '../../node/usage.js';
import { Random } from '../../numerics/random.js';
import type { ComputeOptions } from '../../node/threads/pool.js';
import { estimate } from '../estimate/index.js';
import { measureRate } from './rate.js';
import type { BenchSize, DeviceBench, Throughput, TimeToTarget } from './result.js';
import { makeWorkload, type Workload } from './workload.js';

export interface Order extends Omit<ComputeOptions, 'device'> {
  name: DeviceName;
  threads: number;
  sizes: BenchSize[];
  targetError: number;
  /** For the whole estimate; 0 leaves it out. */
  maxTime: number;
  /** What that estimate took on `cpu`, if it has run. */
  trialEvaluations?: number;
}

export interface Measured {
  measured: DeviceBench;
  trialEvaluations?: number;
}

export interface MeasureService {
  measure(order: Order): Promise<Measured>;
}

/** Each rate is timed for so long, and a size is left out if one call would take four times that. */
const SECONDS = 0.5;
/** A sum of float32 log densities may be off by this much for each trial. */
const ROUNDING = 1e-5;
/** The data of the whole estimate. */
const STUDY = { subjects: 10, trials: 1000, particles: 1 };

/** Each particle's log likelihood, and each reduction of them, for one subject. */
async function outputs(device: Device, { model, program, batch }: Workload): Promise<number[]> {
  const kernel = await device.compile(program);
  const coefficients = new Random(['bench']).normals(16 * model.effects.length);
  const shared = await kernel.averageShared(batch, coefficients);
  const values = [
    ...(await kernel.logWeights(batch)),
    ...(await kernel.average(batch)).logMeans,
    ...shared.logMeans.map((total) => total / batch.subjects.length),
  ];
  kernel.dispose();
  return values;
}

async function errorOf(device: Device, workload: Workload): Promise<number> {
  const ours = await outputs(device, workload);
  const exact = await outputs(referenceDevice(), workload);
  const error = ours.reduce(
    (most, x, i) => Math.max(most, x === exact[i] ? 0 : Math.abs(x - exact[i])),
    0,
  );
  // JSON holds neither NaN nor Infinity.
  return Number.isFinite(error) ? error : Number.MAX_VALUE;
}

async function timeToTarget(order: Order): Promise<[TimeToTarget, trialEvaluations: number]> {
  const { name: device, threads, gpu, memory, targetError: targetSe, maxTime } = order;
  const { model } = await makeWorkload(STUDY);
  const { logMarginalLikelihood, standardError, run } = await estimate(model, {
    ...{ device, threads, gpu, memory },
    ...{ targetSe, maxTime },
  });
  const targetMet = run.targetMet === true;
  return [
    { seconds: run.seconds, logMarginalLikelihood, standardError, targetMet, speedUp: null },
    run.trialEvaluations,
  ];
}

async function measure(order: Order): Promise<Measured> {
  const { name, sizes, threads, gpu, memory, maxTime } = order;
  let [helperBytes, peakDeviceBytes] = [0, null as number | null];
  onUsage((usage) => {
    helperBytes = Math.max(helperBytes, usage.peakMemoryBytes);
    peakDeviceBytes =
      usage.peakDeviceBytes && Math.max(peakDeviceBytes ?? 0, usage.peakDeviceBytes);
  });

  const start = performance.now();
  const options: TiledOptions = {
    gpu,
    memoryBudget: memory && memory * MEBIBYTE,
    leastOperations: 0,
  };
  const device = await openDevice(name, options);
  const openSeconds = (performance.now() - start) / 1000;
  const throughput: Throughput[] = [];
  let [error, fastest] = [0, 0];
  for (const size of sizes) {
    if (fastest && size.subjects * size.trials * size.particles > 4 * SECONDS * fastest) break;
    await parent.stage(`${name}: ${size.name} batches`);
    const workload = await makeWorkload(size);
    const { compileSeconds, callsPerSecond } = await measureRate(
      device,
      workload,
      threads,
      SECONDS,
    );
    const trialsPerSecond = callsPerSecond * workload.trialEvaluations;
    throughput.push({ size: size.name, compileSeconds, trialsPerSecond, speedUp: null });
    fastest = Math.max(fastest, trialsPerSecond);
    if (size === sizes[0]) error = await errorOf(device, workload);
  }
  device.dispose();

  const affordable = maxTime > (order.trialEvaluations ?? 0) / fastest;
  if (affordable) await parent.stage(`${name}: a whole estimate`);
  const [whole, trialEvaluations] = affordable ? await timeToTarget(order) : [null];
  const measured = {
    ...device.info,
    openSeconds,
    throughput,
    estimate: whole,
    peakMemoryBytes: process.resourceUsage().maxRSS * 1024 + helperBytes,
    peakDeviceBytes,
    error,
    agrees: error <= ROUNDING * sizes[0].trials,
  };
  return { measured, trialEvaluations };
}

const parent = serveParent<{ stage(name: string): void }>({ measure });
