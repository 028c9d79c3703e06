import type { DensityGraph, Trials } from './density.js';
import type { Routine, Runner, SubjectLikelihood, TracedSubjects } from './routine/routine.js';

export type { DensityGraph, Trials };

/** Points at which to evaluate subjects' likelihoods. */
export interface Batch {
  /** [points]: in any order. Stretches of one subject run fastest. */
  subjects: Int32Array;
  /** [points, effects] */
  effects: Float64Array | Float32Array;
}

/**
 * A density and its data, compiled and resident on a device. A likelihood of zero (−∞) is valid. A NaN
 * is passed on, for the caller to report. Calls may overlap, and keep to the memory budget.
 */
export interface Kernel {
  /** [points] */
  logLikelihoods(batch: Batch): Promise<Float64Array>;
  dispose(): void;
}

export type DeviceName = 'reference' | 'cpu' | 'tfjs' | 'tensorflow' | 'cuda' | 'webgpu';

export interface DeviceInfo {
  name: DeviceName;
  /** The processor or adapter that really does the work. */
  hardware: string;
  /** True only for real GPU hardware, never for a software adapter. */
  gpu: boolean;
  precision: 'float32' | 'float64';
}

export interface DeviceOptions {
  /** Which GPU, counting from 0. */
  gpu?: number;
  /** The most that batches and launches may hold on the device, in bytes. */
  memoryBudget?: number;
}

export interface Device {
  readonly info: DeviceInfo;
  compile(likelihood: TracedSubjects): Promise<Kernel>;
  /** Missing, or nothing, where the device leaves the routine to the host. See `openRoutine`. */
  compileRoutine?(routine: Routine, likelihood?: SubjectLikelihood): Promise<Runner | undefined>;
  dispose(): void;
}

/** The message says what is missing and how to get it. */
export class DeviceUnavailableError extends Error {
  override name = 'DeviceUnavailableError';
}
