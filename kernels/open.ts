import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import {
  type Device,
  type DeviceName,
  type DeviceOptions,
  DeviceUnavailableError,
} from './device.js';
import { findPeer } from './peers.js';

type Opener = (options: DeviceOptions) => Promise<Device>;

/* eslint-disable @typescript-eslint/no-require-imports -- a back end loads only when it is used */
const openers: Record<DeviceName, Opener> = {
  cpu: async (options) => require('./wasm/device.js').wasmDevice(options),
  reference: async () => require('./reference/device.js').referenceDevice(),
  tfjs: (options) => require('./tensor/tfjs.js').tfjsDevice(options),
  tensorflow: (options) => require('./tensorflow/device.js').nativeDevice('tensorflow', options),
  cuda: (options) => require('./tensorflow/device.js').nativeDevice('cuda', options),
  webgpu: (options) => require('./webgpu/device.js').webgpuDevice(options),
};
/* eslint-enable @typescript-eslint/no-require-imports */

export const deviceNames = Object.keys(openers) as DeviceName[];

/** Rejects with a DeviceUnavailableError that says what is missing. */
export async function openDevice(name: DeviceName, options: DeviceOptions = {}): Promise<Device> {
  return openers[name](options);
}

/** These back ends have a process of their own, which all of the host's threads share. */
export const isShared = (name: DeviceName): boolean =>
  name === 'tensorflow' || name === 'cuda' || name === 'webgpu';

/** Tasks to keep in flight on each thread, so that it prepares one while the device runs another. */
export const tasksInFlight = (name: DeviceName): number => (isShared(name) ? 4 : 1);

export interface Work {
  /** Trial densities that the whole job will evaluate. A factor of three is close enough. */
  trialEvaluations: number;
  /** What `cpu` would have. The default is every core. */
  threads?: number;
}

/** Trials a second on one core of the `cpu` device. */
const CORE_RATE = 6e7;

/** In order of preference. `startSeconds` allows for opening the device and compiling for it. */
const GPUS = [
  { name: 'cuda', stack: 'tensorflow', startSeconds: 30, drivers: ['/dev/nvidiactl', '/dev/dxg'] },
  { name: 'webgpu', stack: 'webgpu', startSeconds: 10, drivers: ['/dev/nvidiactl', '/dev/dri'] },
] as const;

/**
 * The seconds that a GPU as fast as so many `cores` saves. The host's own work is spread over the
 * threads on any device, so only the kernels' time differs.
 */
export function secondsSaved(work: Work, cores: number): number {
  const { trialEvaluations, threads = availableParallelism() } = work;
  const kernelSeconds = trialEvaluations / CORE_RATE;
  return kernelSeconds / threads - kernelSeconds / cores;
}

/**
 * `auto` takes real GPU hardware where a short race shows that it will finish sooner. A job that no
 * GPU could shorten loads nothing, and a machine with no GPU driver only looks for a few files.
 */
export async function chooseDevice(
  requested: DeviceName | 'auto',
  work: Work,
  options: DeviceOptions = {},
): Promise<DeviceName> {
  if (requested !== 'auto') return requested;
  for (const { name, stack, startSeconds, drivers } of GPUS) {
    if (secondsSaved(work, Infinity) < startSeconds || !findPeer(stack)) continue;
    if (process.platform === 'linux' && !drivers.some((path) => existsSync(path))) continue;
    if (secondsSaved(work, await gpuWorth(name, options)) >= startSeconds) return name;
  }
  return 'cpu';
}

/** How many cores the device's GPU is worth: none if it is missing, or is a software adapter. */
export async function gpuWorth(name: DeviceName, options: DeviceOptions): Promise<number> {
  let device: Device | undefined;
  try {
    device = await openDevice(name, options);
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- few runs get this far
    return device.info.gpu ? await require('./race.js').coresWorth(device) : 0;
  } catch (error) {
    if (error instanceof DeviceUnavailableError) return 0;
    throw error;
  } finally {
    device?.dispose();
  }
}
