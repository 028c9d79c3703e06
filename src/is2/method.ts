import type { Device } from '../../kernels/device.js';
import type { Block } from './block.js';
import type { StreamKey } from '../numerics/random.js';

/**
 * What one thread can do for a method. Each task's output depends on its input alone, and both are
 * plain data: objects, arrays, typed arrays, strings and numbers (infinite ones too).
 */
export interface Tasks<Frozen> {
  block(input: { frozen: Frozen; key: StreamKey }): Promise<Block>;
  /** For each row of `values`, a draw of all subjects' effects given it: [subjects, effects]. */
  drawEffects(input: {
    frozen: Frozen;
    values: Float64Array;
    key: StreamKey;
  }): Promise<Float64Array[]>;
  /** [rows, subjects]: unbiased estimates of each p(y_j | θ), as logs. NaN where the prior rules θ out. */
  subjectLogLikelihoods?(input: {
    frozen: Frozen;
    values: Float64Array;
    key: StreamKey;
  }): Promise<Float64Array>;
}

type InputOf<Task> = Task extends (input: infer Input) => unknown ? Input : never;
type OutputOf<Task> = Task extends (input: never) => Promise<infer Output> ? Output : never;

/** Runs tasks on whichever threads there are. */
export interface Workers<T> {
  run<Name extends keyof T & string>(
    task: Name,
    input: InputOf<T[Name]>,
  ): Promise<OutputOf<T[Name]>>;
}

/** Another sampler's draws, under our names and on our scales. */
export interface PosteriorDraws {
  /** [draws, parameters] */
  values: Float64Array;
  /** [draws]: the chain of each draw, from 0. */
  chains: Int32Array;
  /** Each [subjects, effects], if the draws came with them. */
  effects?: Float64Array[];
}

/** Choices that users may make about a method. Each method reads those that apply to it. */
export interface Tuning {
  /** False keeps every trial exact in the draws that count. */
  compress?: boolean;
  /** Particles a subject, in place of the pilot's choice. */
  particles?: number;
  /** The paper's proposal for the subjects' effects. */
  proposal?: 'conditional' | 'student';
  /** What to do with several chains of posterior draws. */
  chains?: 'pool' | 'average';
  /** Draws in the sampling stage of the paper's sampler. */
  samplerDraws?: number;
}

export interface AdaptSettings extends Tuning {
  /** The model's, for messages. */
  name: string;
  /** Every stream of the adaptation extends this key. */
  key: StreamKey;
  /** A light adaptation serves the cross-check, which needs an error of about 0.1 only. */
  effort: 'full' | 'light';
  /** The error that the run aims at, which says how much adaptation is worth its cost. */
  targetError: number;
  /** A smaller error that the run may be extended to, which its approximations must allow. */
  finalError?: number;
  /** Set by `--draws`: blocks should be small enough for 32 of them, and divide it if they can. */
  draws?: number;
  posterior?: PosteriorDraws;
  /** A related model's posterior means of the effects, by subject and name, to start from. */
  neighbour?: Record<string, Record<string, number>>;
  /** True once `--max-time` asks for adaptation to end with what it has. */
  hurry(): boolean;
  /**
   * Runs one round of the adaptation, or recalls it from a checkpoint. Its result is plain data and
   * holds all that the round changes, and its name is unique within the adaptation.
   */
  remember<T>(name: string, compute: () => Promise<T>): Promise<T>;
  progress(stage: string): void;
}

export interface Adaptation<Frozen> {
  /** The proposals and particle counts. Nothing changes them once draws count. */
  frozen: Frozen;
  drawsPerBlock: number;
  /** The trial densities that one block is expected to take. */
  blockEvaluations?: number;
  trialEvaluations: number;
  /** What was chosen, for the result: particle counts, kinds of proposal, modes found. */
  details: Record<string, string | number | boolean>;
  warnings: string[];
  /** Each of these is a warning too, and keeps the verdict from `reliable`. */
  doubts?: string[];
}

/** A way to build proposals for one problem, and to draw blocks from them. */
export interface Method<Frozen = unknown, T extends Tasks<Frozen> = Tasks<Frozen>> {
  /** Called once on each thread. Kernels are freed with the device. */
  open(device: Device): Promise<T>;
  /** Called on the main thread. Its result must not depend on the number of threads. */
  adapt(workers: Workers<T>, settings: AdaptSettings): Promise<Adaptation<Frozen>>;
}
