/**
 * What `--device auto` takes. Each GPU back end races `cpu` once on a machine, and the outcome is
 * kept, so that later runs lose no time on it and all make the same choice.
 */

import { hostname } from 'node:os';
import { type DeviceName, DeviceUnavailableError } from '../../kernels/device.js';
import { openDevice, tasksInFlight } from '../../kernels/open.js';
import { findPeer, racesFolder } from '../../kernels/peers.js';
import { InputError } from '../errors.js';
import { exists, readBytes, writeJson } from './files.js';
import { join } from './paths.js';

export interface Work {
  /** Trial densities that the whole job will evaluate. A factor of three is close enough. */
  trialEvaluations: number;
}

export interface RaceOutcome {
  /** How many cores of `cpu` the device is worth. */
  cores: number;
  /** For opening it and compiling a model. */
  startSeconds: number;
}

/** Trials a second on one core of `cpu`. */
const CORE_RATE = 6e7;
/** A model's programs take about so many times as long to compile as the race's one. */
const PROGRAMS = 10;
/** A job that `cpu` ends sooner than this is not worth a race. */
const LEAST_SECONDS = 3;

const GPUS = [
  { name: 'webgpu', stack: 'webgpu', drivers: ['/dev/nvidiactl', '/dev/dxg', '/dev/dri'] },
  { name: 'cuda', stack: 'tensorflow', drivers: ['/dev/nvidiactl', '/dev/dxg'] },
] as const;

type Gpu = (typeof GPUS)[number];

/** A software adapter is worth nothing. */
export async function race(name: DeviceName, gpu?: number): Promise<RaceOutcome> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- few runs get this far
  const { raceRate }: typeof import('../../kernels/race.js') = require('../../kernels/race.js');
  const start = performance.now();
  const device = await openDevice(name, { gpu });
  try {
    if (!device.info.gpu) return { cores: 0, startSeconds: 0 };
    const opened = performance.now();
    const ours = await raceRate(device, tasksInFlight(name, 1));
    const core = await raceRate(await openDevice('cpu'), 1);
    return {
      cores: ours.trialsPerSecond / core.trialsPerSecond,
      startSeconds: (opened - start) / 1000 + PROGRAMS * ours.compileSeconds,
    };
  } finally {
    device.dispose();
  }
}

/** By the machine's name, since a cluster's nodes share their home folder. */
const outcomeFile = ({ stack }: Gpu, gpu: number | undefined): string =>
  join(racesFolder(stack), `${encodeURIComponent(hostname())}-${gpu ?? 'default'}.json`);

async function outcomeOf(
  candidate: Gpu,
  gpu: number | undefined,
): Promise<RaceOutcome | undefined> {
  const file = outcomeFile(candidate, gpu);
  const stored = exists(file) ? JSON.parse(String(readBytes(file))) : undefined;
  if (stored?.formatVersion === 1) return stored;
  let outcome: RaceOutcome | undefined;
  try {
    outcome = await race(candidate.name, gpu);
    writeJson(file, { formatVersion: 1, ...outcome });
  } catch (error) {
    // A device that is busy or a folder that is read-only only means another race next time.
    if (!(error instanceof DeviceUnavailableError || error instanceof InputError)) throw error;
  }
  return outcome;
}

export function secondsOn(
  { cores, startSeconds }: RaceOutcome,
  { trialEvaluations }: Work,
): number {
  return startSeconds + trialEvaluations / CORE_RATE / cores;
}

/** The GPUs that this machine could have. Without a driver, it only looks for a few files. */
const installedGpus = (): Gpu[] =>
  GPUS.filter(
    ({ stack, drivers }) =>
      (process.platform !== 'linux' || drivers.some(exists)) && findPeer(stack),
  );

/** The device that should end the job first. */
export async function fastestDevice(
  work: Work,
  threads: number,
  gpu?: number,
): Promise<DeviceName> {
  let best: { name: DeviceName; seconds: number } = {
    name: 'cpu',
    seconds: secondsOn({ cores: threads, startSeconds: 0 }, work),
  };
  for (const candidate of best.seconds < LEAST_SECONDS ? [] : installedGpus()) {
    const outcome = await outcomeOf(candidate, gpu);
    const seconds = outcome ? secondsOn(outcome, work) : Infinity;
    if (seconds < best.seconds) best = { name: candidate.name, seconds };
  }
  return best.name;
}
