/**
 * One measurement of one device. It runs as a process of its own, so that the peak memory is that
 * device's, and a crash ends only this measurement.
 */
import type { Device, DeviceName } from '../../../kernels/device.js';
import { openDevice } from '../../../kernels/open.js';
import { since } from '../../../kernels/race.js';
import { referenceDevice } from '../../../kernels/reference/device.js';
import type { Usage } from '../../../kernels/remote/protocol.js';
import { openRoutine } from '../../../kernels/routine/open.js';
import { deviceEvents } from '../../../kernels/remote/open.js';
import { serveParent } from '../../../kernels/rpc/thread.js';
import { MEBIBYTE, type TiledOptions } from '../../../kernels/tiling/memory.js';
import type { ComputeOptions } from '../../node/threads/pool.js';
import { estimate } from '../estimate/index.js';
import { CHECKS, largestError, runCheck } from './checks.js';
import { measureRate } from './rate.js';
import type { BenchSize, CheckResult, DeviceBench, JobBench, Throughput } from './result.js';
import { makeWorkload, simulatedStudy, type StudySize, type Workload } from './workload.js';

export interface MeasureOptions extends ComputeOptions {
  device: DeviceName;
  threads: number;
}

export interface MeasureHost {
  /** A stage of `rates` begins only once the device has opened. */
  stage(name: string): void;
  output(text: string): void;
}

/** Each rate is timed for so long, and a size is left out if one call would take four times that. */
const SECONDS = 0.5;
/** A sum of float32 log densities may be off by this much for each trial. */
const ROUNDING = 1e-5;

let usage: Usage | undefined;

const open = ({ device, gpu, memory }: MeasureOptions): Promise<Device> =>
  openDevice(device, {
    gpu,
    memoryBudget: memory && memory * MEBIBYTE,
    leastOperations: 0,
  } as TiledOptions);

async function logLikelihoods(
  device: Device,
  { routine, likelihood, launch }: Workload,
): Promise<Float64Array> {
  const runner = await openRoutine(device, routine, likelihood);
  return (await runner.run(launch).finally(runner.dispose)).out;
}

async function rates(options: MeasureOptions, sizes: BenchSize[]): Promise<DeviceBench> {
  const start = performance.now();
  const device = await open(options);
  const openSeconds = since(start);
  const throughput: Throughput[] = [];
  let [error, fastest] = [0, 0];
  for (const size of sizes) {
    if (fastest && size.subjects * size.trials * size.particles > 4 * SECONDS * fastest) break;
    await host.stage(`${size.name} batches`);
    const workload = await makeWorkload(size);
    const rate = await measureRate(device, workload, options.threads, SECONDS);
    throughput.push({ size: size.name, ...rate, speedUp: null });
    fastest = Math.max(fastest, rate.trialsPerSecond);
    if (size !== sizes[0]) continue;
    const exact = await logLikelihoods(referenceDevice(), workload);
    error = largestError(await logLikelihoods(device, workload), exact, () => 1);
  }
  device.dispose();
  return {
    ...device.info,
    openSeconds,
    throughput,
    estimate: null,
    peakMemoryBytes: process.resourceUsage().maxRSS * 1024 + (usage?.peakMemoryBytes ?? 0),
    peakDeviceBytes: usage?.peakDeviceBytes ?? null,
    error,
    agrees: error <= ROUNDING * sizes[0].trials,
  };
}

async function checks(options: MeasureOptions): Promise<CheckResult[]> {
  const device = await open(options);
  const results = [];
  for (const check of CHECKS) {
    await host.stage(`checking ${check.name}`);
    results.push(await runCheck(device, check));
  }
  device.dispose();
  return results;
}

async function job(
  options: MeasureOptions & { targetSe: number; maxTime: number },
  study: StudySize & { name: string },
): Promise<JobBench> {
  await host.stage(`the ${study.name} job`);
  const { model } = await simulatedStudy(study);
  const { logMarginalLikelihood, standardError, run } = await estimate(model, options);
  const { roundTrips = 0, bytesSent = 0, bytesRead = 0, dispatches = [] } = usage ?? {};
  return {
    ...{ name: study.name, seconds: run.seconds, logMarginalLikelihood, standardError },
    ...{ targetMet: run.targetMet === true, speedUp: null, agrees: null },
    traffic: usage ? { roundTrips, bytesSent, bytesRead, dispatches } : null,
  };
}

const service = { rates, checks, job };
export type MeasureService = typeof service;

const host = serveParent<MeasureHost>(service);
deviceEvents.on('usage', (latest) => (usage = latest));
deviceEvents.on('output', (text) => void host.output(text));
