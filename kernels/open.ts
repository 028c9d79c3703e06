import type { Device, DeviceName, DeviceOptions } from './device.js';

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

/**
 * Tasks to keep in flight on each of so many threads. WebGPU joins their launches, and needs many to
 * fill a card. Beside TensorFlow, a thread prepares one while the device runs another.
 */
export function tasksInFlight(name: DeviceName, threads: number): number {
  if (name === 'webgpu') return Math.ceil(256 / threads);
  return isShared(name) ? 4 : 1;
}
