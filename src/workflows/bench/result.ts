import type { DeviceInfo, DeviceName } from '../../../kernels/device.js';
import type { Traffic } from '../../../kernels/remote/protocol.js';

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

export interface JobBench extends TimeToTarget {
  /** `easy`, `many effects` or `many subjects`. */
  name: string;
  /** Whether it lies within four standard errors of `cpu`; null unless both met the target. */
  agrees: boolean | null;
  /** Null for a device in the host's own process. */
  traffic: Traffic | null;
}

export interface CheckResult {
  name: string;
  /** The largest difference from float64, relative to the value if that is over 1. */
  error: number;
  passed: boolean;
}

export interface Failure {
  /** What was being measured. */
  stage: string;
  reason: string;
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
  /** Only from a full benchmark. */
  checks?: CheckResult[];
  /** The first is `estimate`. Jobs that would take this device too long are left out. */
  jobs?: JobBench[];
  failures?: Failure[];
  /** What the back end and the driver printed. */
  messages?: string[];
}

export interface BenchResult {
  formatVersion: 1;
  kind: 'bench';
  machine: { processor: string; threads: number; platform: string; node: string };
  sizes: BenchSize[];
  targetError: number;
  devices: DeviceBench[];
  /** `failed` marks a device that opened, and then broke before any rate was known. */
  unavailable: { name: DeviceName; reason: string; failed?: boolean; messages?: string[] }[];
}
