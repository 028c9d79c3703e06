import type { DeviceInfo, DeviceName } from '../../../kernels/device.js';

/** The same batch of particles on a simulated LBA, for every device. */
export interface BenchSize {
  /** `small`, `medium` or `large`. */
  name: string;
  subjects: number;
  /** For each subject. */
  trials: number;
  particles: number;
}

export interface Throughput {
  /** The name of one of the result's `sizes`. */
  size: string;
  /** Compiling and the first call, which the rate leaves out. */
  compileSeconds: number;
  /** By the wall clock, with every thread that the device uses. */
  trialsPerSecond: number;
  /** Over `cpu` at the same size; null if `cpu` was not measured. */
  speedUp: number | null;
}

/** A whole estimate, from the data to the target error. */
export interface TimeToTarget {
  seconds: number;
  logMarginalLikelihood: number;
  standardError: number;
  /** False if the time allowed ran out first. */
  targetMet: boolean;
  /** Over `cpu`; null unless both met the target. */
  speedUp: number | null;
}

export interface DeviceBench extends DeviceInfo {
  /** Loading the back end and opening the device. */
  openSeconds: number;
  /** Sizes that would take this device too long are left out. */
  throughput: Throughput[];
  /** Null if it would take this device too long. */
  estimate: TimeToTarget | null;
  /** The most that a process with this device alone held in the host's memory. */
  peakMemoryBytes: number;
  /** The most that its buffers held on the device; null where the back end does not tell. */
  peakDeviceBytes: number | null;
  /** The largest error in a subject's log likelihood, against float64 on the same particles. */
  error: number;
  /** Whether that error is within float32 rounding. */
  agrees: boolean;
}

export interface BenchResult {
  formatVersion: 1;
  kind: 'bench';
  machine: { processor: string; threads: number; platform: string; node: string };
  sizes: BenchSize[];
  targetError: number;
  devices: DeviceBench[];
  unavailable: { name: DeviceName; reason: string }[];
}
