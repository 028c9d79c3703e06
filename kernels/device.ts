import type { DensityGraph, Trials } from './density.js';
import type { Graph } from './expression/graph.js';
import type { Routine, Runner, SubjectLikelihood } from './routine/routine.js';

export type { DensityGraph, Trials };

/**
 * Makes a particle from a `point` and the values of its `group`. The outputs are, in order: the
 * effects; a log ratio, which is added to the log likelihood to give the particle's log weight;
 * and any number of features, for `averageShared`. The point may be the effects themselves, or
 * uniforms that the graph turns into a draw from a proposal, whose density it also evaluates.
 */
export type ParticleGraph = Graph<'point' | 'group'>;

/** Groups of particles. A group is one subject, or one subject at one draw of θ. */
export interface Batch {
  /** [groups]: each group's subject, in any order and with repeats. */
  subjects: Int32Array;
  /** [groups, group inputs] */
  groupValues: Float64Array;
  /** Particles in each group. Multiples of 8 run fastest. */
  particles: number;
  /** [groups, particles, point inputs], or [particles, point inputs] if all groups use the same. */
  points: Float64Array;
}

export interface Averages {
  /** log(Σw / N) */
  logMeans: Float64Array;
  /** Σw² / (Σw)² − 1/N, the variance of the log mean for independent particles; 1 if Σw = 0. */
  variances: Float64Array;
}

/**
 * A density, its data and a particle graph, compiled and resident on a device. A weight of zero
 * (−∞) is valid. A NaN is passed on, for the caller to report. Calls may overlap, and tile
 * themselves to the memory budget.
 */
export interface Kernel {
  /** [groups, particles] */
  logWeights(batch: Batch): Promise<Float64Array>;
  /** The mean weight of each group: [groups]. */
  average(batch: Batch): Promise<Averages>;
  /**
   * The particles are evaluated once and serve every draw: for draw i, a particle's log weight
   * gains features · coefficients[i], with coefficients [draws, features]. Log means and variances
   * are summed over the groups: [draws].
   */
  averageShared(batch: Batch, coefficients: Float64Array): Promise<Averages>;
  dispose(): void;
}

export interface Program {
  density: DensityGraph;
  trials: Trials;
  particle: ParticleGraph;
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
  /** The most that one batch may hold on the device, in bytes. */
  memoryBudget?: number;
}

export interface Device {
  readonly info: DeviceInfo;
  compile(program: Program): Promise<Kernel>;
  /** Missing, or nothing, where the device leaves the routine to the host. See `openRoutine`. */
  compileRoutine?(routine: Routine, likelihood?: SubjectLikelihood): Promise<Runner | undefined>;
  dispose(): void;
}

/** The message says what is missing and how to get it. */
export class DeviceUnavailableError extends Error {
  override name = 'DeviceUnavailableError';
}
