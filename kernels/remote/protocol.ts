import type { Batch, Device, DeviceInfo } from '../device.js';
import type { Launch, Results, Routine, TracedSubjects } from '../routine/routine.js';

/** What a device's process offers. Compiled programs go by number. */
export interface DeviceService {
  /** `module` must be a `Served`. */
  open(module: string, args: unknown[]): Promise<DeviceInfo>;
  compile(likelihood: TracedSubjects): Promise<number>;
  logLikelihoods(kernel: number, batch: Batch): Promise<Float64Array>;
  compileRoutine(routine: Routine, likelihood?: TracedSubjects): Promise<number>;
  /** The launch holds only those tables that differ from the last launch's with this number. */
  run(runner: number, launch: Launch): Promise<Results>;
  release(kernel: number): Promise<void>;
}

/** What the host offers a device's process. */
export interface DeviceHost {
  report(usage: Usage, warnings: string[]): void;
}

/** What has passed between the host and the device. */
export interface Traffic {
  /** The times that the host waited for an answer. */
  roundTrips: number;
  bytesSent: number;
  bytesRead: number;
  /** Entry k counts the dispatches of at least 2ᵏ threads, and under twice that. */
  dispatches: number[];
}

export function countDispatches({ dispatches }: Traffic, threads: number, count = 1): void {
  const size = Math.floor(Math.log2(threads));
  while (dispatches.length <= size) dispatches.push(0);
  dispatches[size] += count;
}

/** What a device's process has used since it started. */
export interface Usage extends Traffic {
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

/** What TensorFlow and Dawn print when all is well. */
const USUAL_LINE =
  /cc\/saved_model|oneDNN|cpu_feature_guard|To enable the following|mlir|absl::|artificially reduced/;

/** The lines of a back end's output that could explain a fault. */
export const tellingLines = (output: string): string[] =>
  output.split('\n').filter((line) => line.trim() && !USUAL_LINE.test(line));

/** A back end keeps this up to date. */
export interface Meter
  extends Traffic, Pick<Usage, 'deviceSeconds' | 'retries' | 'peakDeviceBytes'> {
  warnings: string[];
}

/** A module that can run in a device's process. */
export interface Served {
  serve(meter: Meter, ...args: unknown[]): Promise<Device>;
}
