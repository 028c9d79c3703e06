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

export interface Concurrency {
  /** Threads that each open the device. One means the calling thread, with no workers. */
  threads: number;
  /** Tasks to keep in flight on each, so that the host prepares one while the device runs another. */
  tasks: number;
}

/** Native back ends are opened once a process, and spread their own work over the hardware. */
export function concurrency(name: DeviceName, threads: number): Concurrency {
  const native = name === 'tensorflow' || name === 'cuda' || name === 'webgpu';
  return native ? { threads: 1, tasks: 4 } : { threads, tasks: 1 };
}

export interface Work {
  /** Trial densities that the whole job will evaluate. A factor of three is close enough. */
  trialEvaluations: number;
}

/** Trials a second on one core of the `cpu` device. */
const CORE_RATE = 4e7;

/** In order of preference. `seconds` is the work on `cpu` that repays start-up and compiling. */
const GPUS = [
  { name: 'cuda', stack: 'tensorflow', seconds: 30, drivers: ['/dev/nvidiactl', '/dev/dxg'] },
  { name: 'webgpu', stack: 'webgpu', seconds: 10, drivers: ['/dev/nvidiactl', '/dev/dri'] },
] as const;

/**
 * `auto` takes real GPU hardware for a job that is long enough on this machine's cores. A small job
 * loads nothing, and a machine with no GPU driver only looks for a few files.
 */
export async function chooseDevice(
  requested: DeviceName | 'auto',
  work: Work,
  options: DeviceOptions = {},
): Promise<DeviceName> {
  if (requested !== 'auto') return requested;
  const secondsOnCpu = work.trialEvaluations / (CORE_RATE * availableParallelism());
  for (const { name, stack, seconds, drivers } of GPUS) {
    if (secondsOnCpu < seconds) continue;
    if (process.platform === 'linux' && !drivers.some((path) => existsSync(path))) continue;
    if (findPeer(stack) && (await isGpu(name, options))) return name;
  }
  return 'cpu';
}

async function isGpu(name: DeviceName, options: DeviceOptions): Promise<boolean> {
  try {
    const device = await openDevice(name, options);
    device.dispose();
    return device.info.gpu;
  } catch (error) {
    if (error instanceof DeviceUnavailableError) return false;
    throw error;
  }
}
