import type { DeviceName } from '../../../kernels/device.js';
import type { RunningPoint, TailPoint } from '../../diagnostics/curves.js';
import type { Diagnostics, Verdict } from '../../diagnostics/verdict.js';
import type { DataSummary, FitStatistic, Scale } from '../../model-file/model.js';

export const FORMAT_VERSION = 1;

export interface Quantiles {
  q05: number;
  q25: number;
  q50: number;
  q75: number;
  q95: number;
}

export interface PosteriorSummary extends Quantiles {
  scale: Scale;
  mean: number;
  sd: number;
  /** The Monte Carlo error of the mean. */
  standardError: number;
  q05StandardError: number;
  q95StandardError: number;
  /** Results of version 0.1.0 lack this and the next. */
  sdStandardError?: number;
  q50StandardError?: number;
  /** A few extreme draws make the mean and SD, which may not exist. Read the quantiles. */
  heavyTailed?: boolean;
}

/** One effect of one subject, on the effect's scale. */
export interface EffectSummary {
  subject: string;
  effect: string;
  scale: Scale;
  mean: number;
  sd: number;
  q05: number;
  q95: number;
}

/** A second estimate, from proposals that were adapted apart from the run's own. */
export interface CrossCheck {
  logMarginalLikelihood: number;
  standardError: number;
  agrees: boolean;
  /** A light check that disagrees is repeated at full effort. */
  effort: 'light' | 'full';
}

/** Log exact evidence minus log approximate evidence, measured on the run's own particles. */
export interface Approximation {
  error: number;
  standardError: number;
}

export interface ResultDiagnostics extends Diagnostics {
  /** Null if the run was too short to be called reliable anyway, or time ran out. */
  crossCheck: CrossCheck | null;
  /** Null if nothing was approximated. */
  approximation: Approximation | null;
}

export interface RunRecord {
  seed: number;
  device: DeviceName;
  hardware: string;
  gpu: boolean;
  precision: 'float32' | 'float64';
  threads: number;
  method: 'auto' | 'paper';
  /** The draws of θ that count. */
  draws: number;
  /** Those among them that came from a checkpoint. */
  resumedDraws: number;
  /** Adaptation and the cross-check included. */
  trialEvaluations: number;
  seconds: number;
  /** Null if the number of draws was fixed. */
  targetSe: number | null;
  targetMet: boolean | null;
  /** What ended the sampling: `limit` means that the target was out of reach. */
  stoppedBy: 'target' | 'draws' | 'time' | 'limit';
  /** The options that were given to the method, such as `compress`. */
  tuning: Record<string, string | number | boolean>;
  /** What the method chose: particle counts, kinds of proposal, modes found. */
  details: Record<string, string | number | boolean>;
}

/** A weighted sample from the posterior, as little-endian base64. `weightedDraws` unpacks it. */
export interface StoredDraws {
  count: number;
  /** The columns of `values`. */
  parameters: string[];
  /** float32 [count, parameters] */
  values: string;
  /** float32 [count], summing to 1. */
  weights: string;
  /** int32 [count]: each draw's block. Only draws of different blocks are independent. */
  blocks: string;
}

export interface SubjectEvidence {
  subject: string;
  logMarginalLikelihood: number;
  standardError: number;
}

export interface GoodnessOfFit {
  /** log p(y | θ) at the posterior mean, with the subjects' tastes integrated out. */
  logLikelihood: number;
  /** Of that integral. It is 0 where there is none. */
  standardError: number;
  /** If every alternative on offer is as likely as any other. */
  nullLogLikelihood: number;
  /** McFadden's: 1 − logLikelihood / nullLogLikelihood. */
  rhoSquared: number;
}

/** How a quantity is distributed between subjects: the share of them below each value. */
export interface PopulationCurve {
  name: string;
  points: { share: number; value: number }[];
}

/** What a comparison needs of a result. */
export interface Evidence {
  name: string;
  logMarginalLikelihood: number;
  standardError: number;
  verdict: Verdict;
  /** Each has its reason and a next step. */
  warnings: string[];
  data: Pick<DataSummary, 'subjects' | 'trials' | 'fingerprint' | 'equivalents'>;
  /** Only under `pooling: none`, where the evidence is their sum. */
  subjects?: SubjectEvidence[];
}

export interface Result extends Evidence {
  formatVersion: 1;
  kind: 'estimate';
  family: string;
  diagnostics: ResultDiagnostics;
  data: DataSummary;
  posterior: Record<string, PosteriorSummary>;
  run: RunRecord;
  /** The model file with every default, convention and prior spelt out. It loads again as it is. */
  model: Record<string, unknown>;
  /** Covers the model and every value of the data that it uses. */
  digest: string;
  versions: { isSquared: string; node: string; platform: string };
  /** Under the posterior's names. Empty if the prior has no sampler. */
  prior: Record<string, Quantiles>;
  effects: EffectSummary[];
  /** The data beside posterior predictions. Empty if the model has no simulator. */
  fit: FitStatistic[];
  /** Only for choice models. */
  goodnessOfFit?: GoodnessOfFit;
  /** Only for a choice model's quantities and willingness to pay, where subjects differ in them. */
  populations?: PopulationCurve[];
  /** The estimate as blocks were added, and the largest weights beside their Pareto fit. */
  curves: { running: RunningPoint[]; tail: TailPoint[] };
  /** In stored results, but left out of `--json` output for its size. */
  draws?: StoredDraws;
}
