import type { Device, Program } from '../device.js';
import type { Tile } from '../tiling/engine.js';

export type Request =
  | { call: 'open'; module: string; args: unknown[] }
  | { call: 'compile'; program: Program }
  | { call: 'logWeights' | 'average'; kernel: number; batch: Tile }
  | { call: 'averageShared'; kernel: number; batch: Tile; coefficients: Float64Array }
  | { call: 'dispose'; kernel: number };

/** What a device's process has used since it started. */
export interface Usage {
  pid: number;
  cpuSeconds: number;
  /** By the clock, inside the back end's own calls, compiling included. */
  deviceSeconds: number;
  /** By the clock, for which the device's thread was busy. A blocking back end's calls count too. */
  threadSeconds: number;
  peakMemoryBytes: number;
  /** Tiles for which the device had no memory. */
  retries: number;
  /** Null where the back end does not tell. */
  peakDeviceBytes: number | null;
}

/** Each reply's `Usage` is published on the diagnostics channel of this name. */
export const USAGE_CHANNEL = 'is-squared:device';

export interface Reply {
  id: number;
  value?: unknown;
  error?: { name: string; message: string; stack?: string };
  warnings: string[];
  usage: Usage;
}

/** A back end keeps this up to date. */
export interface Meter extends Pick<Usage, 'deviceSeconds' | 'retries' | 'peakDeviceBytes'> {
  warnings: string[];
}

/** A module that can run in a device's process. */
export interface Served {
  serve(meter: Meter, ...args: unknown[]): Promise<Device>;
}
