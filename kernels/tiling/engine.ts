import type { DeviceOptions } from '../device.js';

/** Part of a batch, with the same layout, in the precision of the device. */
export interface Tile {
  subjects: Int32Array;
  groupValues: Float32Array;
  particles: number;
  points: Float32Array;
}

/** What one call asks for. `draws` is 0 unless the particles are shared. */
export interface Demand {
  groups: number;
  particles: number;
  draws: number;
}

/** The most that one tile holds. */
export interface Plan extends Demand {
  /** The particles that the device makes room for, padding included. */
  lanes: number;
}

export interface TileAverages {
  /** [groups]: left out of the log means, which float32 then holds to more places. */
  offsets: Float32Array;
  /** [groups], or [draws] and summed over the groups if the particles are shared. */
  logMeans: Float32Array;
  variances: Float32Array;
}

/** A program on a device, one tile at a time. */
export interface Engine {
  /** Keeps to `budget` bytes, unless even the smallest tile needs more. */
  plan(demand: Demand, budget: number): Plan;
  /** [groups, particles] */
  logWeights(tile: Tile, plan: Plan): Promise<Float32Array>;
  /** With coefficients, [draws, features], the particles are shared. */
  average(tile: Tile, plan: Plan, coefficients?: Float32Array): Promise<TileAverages>;
  dispose(): void;
}

/** The tests and benchmarks set these to reach one path. */
export interface TiledOptions extends DeviceOptions {
  /** False runs the native binding op by op. */
  fuse?: boolean;
  /** A call for log weights of fewer operations is left to the `cpu` kernel. */
  leastOperations?: number;
}

/** A smaller tile may still fit. */
export class OutOfMemoryError extends Error {
  override name = 'OutOfMemoryError';
}

export const MEBIBYTE = 2 ** 20;

export const defaultBudget = (gpu: boolean): number => (gpu ? 1024 : 256) * MEBIBYTE;

export const roundUp = (value: number, step: number): number => Math.ceil(value / step) * step;

/** Rounds up to one of four sizes an octave, so that few shapes arise. */
export const bucket = (size: number): number =>
  roundUp(size, 2 ** Math.max(3, Math.ceil(Math.log2(size)) - 3));

/** As many whole groups as `lanes` holds, or else equal parts of one. Groups start at a `step`. */
export function fill(demand: Demand, lanes: number, step: number): Plan {
  const room = Math.max(step, Math.floor(lanes / step) * step);
  const stride = roundUp(demand.particles / Math.ceil(demand.particles / room), step);
  const split = stride < demand.particles;
  return {
    lanes: room,
    groups: split ? 1 : Math.min(demand.groups, Math.floor(room / stride)),
    particles: Math.min(demand.particles, stride),
    draws: demand.draws,
  };
}
