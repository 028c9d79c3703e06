import type { Device } from '../../kernels/device.js';
import type { Random } from '../numerics/random.js';

export type Scale = 'log' | 'identity' | 'probit' | 'natural';

export interface Parameter {
  /** Such as mu.A, sd.A, cor.A.t0, median.A or beta.price. */
  name: string;
  scale: Scale;
}

/**
 * All that a method needs of a model, as plain data that can be cloned to other threads.
 * Its kind decides which methods apply.
 */
export interface Problem {
  kind: 'hierarchy' | 'choice' | 'estimator';
  /** True if it holds a user's function rather than a module's path, and so cannot be cloned. */
  local?: boolean;
  /** To call before each call of that function, which no timer can interrupt. It throws once time is up. */
  checkTime?(): void;
}

export interface DataSummary {
  subjects: number;
  /** Trials or choice tasks. */
  trials: number;
  /** Rows left out by `keep` or as invalid. */
  dropped: number;
  /** Of the kept outcomes alone, in any order. */
  fingerprint: string;
  /** The fingerprints that other kinds of model give the same choices. */
  equivalents?: string[];
}

/** What one column was taken to be, on the rows that are kept. */
export interface ColumnReading {
  name: string;
  kind: 'numbers' | 'levels' | 'missing';
  /** The number of missing cells. */
  missing: number;
  min?: number;
  max?: number;
  levels?: string[];
}

export interface Reading {
  /** Rows of data. Those that are not blank and hold no data are counted as `skipped`. */
  rows: { read: number; kept: number; dropped: number; skipped: number };
  /** The columns that the model file uses. */
  columns: ColumnReading[];
  /** What was decided or skipped on the way. */
  notes: string[];
}

/** One observed statistic beside its posterior predictions. */
export interface FitStatistic {
  /** The design cell or the alternative. */
  cell: string;
  /** The response, or `correct` or `error`; empty for choice shares. */
  outcome: string;
  /** `share`, or a response-time quantile such as `q50`, or `learning` or `inhibition`. */
  statistic: string;
  /** For a point of a curve: what it runs along, and where the point is. */
  at?: { name: string; value: number };
  observed: number;
  predicted: { mean: number; q05: number; q95: number };
}

/** Rows of text or numbers, ready to be written as CSV. */
export interface Sheet {
  columns: string[];
  rows: (string | number)[][];
}

export interface SimulationSettings {
  /** Values of θ by posterior name. Without them θ is drawn from the prior. */
  parameters?: Record<string, number>;
  /** A CSV of each subject's effects on their natural scale, in place of drawing them. */
  effectsFile?: string;
  random: Random;
}

export interface Simulation {
  /** In the layout of the model's data file, so that the model file reads it back. */
  data: Sheet;
  parameters: Record<string, number>;
  /** Each subject's effects on their natural scale. */
  effects: Sheet;
  /** What was redrawn or dropped, and how often. */
  notes: string[];
  /** True if anything was, so that the data do not follow the likelihood. */
  censored?: boolean;
}

/** What the library promises of a model that `loadModel` has read. Its other fields may change. */
export interface LoadedModel {
  readonly name: string;
  readonly family: string;
  readonly warnings: string[];
  readonly data: DataSummary;
  readonly subjects: string[];
  /** What varies between subjects. */
  readonly effects: Parameter[];
  /** The columns of a draw of θ. */
  readonly parameters: Parameter[];
}

/** A model file read together with its data. It stays on the main thread. */
export interface Model<P extends Problem = Problem> extends LoadedModel {
  /** The model file with every default, convention and prior spelt out. It loads again as it is. */
  resolved: Record<string, unknown>;
  /** Covers the resolved model, less its paths, and every value of the data that it uses. */
  digest: string;
  problem: P;
  /** log p(θ), up to a Jacobian that is the same for all priors on these parameters. */
  logPrior(values: Float64Array): number;
  /** Missing where a user's prior has no sampler. */
  drawPrior?(random: Random): Float64Array;
  /** What `is2 check` shows beyond the fields above, such as the cells. */
  details(): Record<string, unknown>;
  /** How the data were read. `loadModel` adds it to every model that has data. */
  reading?(): Reading;
  /** One log likelihood for each row of a CSV of subjects and natural-scale effects. */
  logLikelihoods(effectsFile: string, device: Device): Promise<number[]>;
  simulate(settings: SimulationSettings): Simulation;
  /** From posterior draws of the effects, each [subjects, effects]; empty without a simulator. */
  predict(effectDraws: Float64Array[], random: Random): FitStatistic[];
}
