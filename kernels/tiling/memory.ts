import { type DeviceOptions, DeviceUnavailableError } from '../device.js';

/** The tests and benchmarks set these to reach one path. */
export interface TiledOptions extends DeviceOptions {
  /** False runs the native binding op by op. */
  fuse?: boolean;
  /** A call of fewer operations is left to the `cpu` device. With 0, none is. */
  leastOperations?: number;
}

/** A smaller tile may still fit. */
export class OutOfMemoryError extends Error {
  override name = 'OutOfMemoryError';
}

export const noMemory = ({ message }: Error): Error =>
  new DeviceUnavailableError(
    `The device has no memory for even the smallest batch (${message}). ` +
      'Stop other work on it, or use --device cpu.',
  );

export const MEBIBYTE = 2 ** 20;

export const defaultBudget = (gpu: boolean): number => (gpu ? 1024 : 256) * MEBIBYTE;

export const roundUp = (value: number, step: number): number => Math.ceil(value / step) * step;

/** Rounds up to one of four sizes an octave, so that few shapes arise. */
export const bucket = (size: number): number =>
  roundUp(size, 2 ** Math.max(3, Math.ceil(Math.log2(size)) - 3));
