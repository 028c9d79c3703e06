import type { Verdict } from '../../diagnostics/verdict.js';
import type { Scale } from '../../model-file/model.js';
import type { Comparison, RankedModel } from '../compare.js';
import type { Evidence } from '../result/result.js';

/** One key of a space, such as `parameters.b`, with what it may be. */
export interface Dimension {
  key: string;
  alternatives: string[];
}

export interface SweptModel extends RankedModel {
  /** The alternative that it takes in each dimension, by key. */
  choices: Record<string, string>;
  /** Its result, from the folder of the summary's file. Null if none is kept. */
  file: string | null;
  /** True if a stored result served as it was. */
  reused: boolean;
  /** True if it got more draws after the first pass. */
  extended: boolean;
}

export interface FailedModel {
  name: string;
  choices: Record<string, string>;
  reason: string;
}

export interface Inclusion {
  /** Such as `b ~ condition`, `cost present` or `cost random`. */
  effect: string;
  /** The dimension that it belongs to. */
  key: string;
  /** The share of the estimated models that have it. */
  priorProbability: number;
  probability: number;
  /** The log of its posterior odds over its prior odds. Null if every model on one side failed. */
  logBayesFactor: number | null;
  standardError: number | null;
  verdict: Verdict;
}

/** A parameter's posterior, mixed over the models in which it has a value. */
export interface AveragedParameter {
  scale: Scale;
  /** The posterior probability of those models. */
  probability: number;
  mean: number;
  sd: number;
  /** The Monte Carlo error of the mean, that of the models' probabilities included. */
  standardError: number;
  q05: number;
  q95: number;
}

export interface Sweep {
  formatVersion: 1;
  kind: 'sweep';
  name: string;
  /** The worst of the models' verdicts, and `unreliable` if any model failed. */
  verdict: Verdict;
  warnings: string[];
  data: Evidence['data'];
  dimensions: Dimension[];
  /** The best first. Probabilities assume equal prior odds among these. */
  models: SweptModel[];
  /** Under `pooling: none`. */
  frequencies?: Comparison['frequencies'];
  /** The rest of the space. */
  failed: FailedModel[];
  inclusion: Inclusion[];
  /** Under the posterior's names. */
  parameters: Record<string, AveragedParameter>;
  /** `trialEvaluations` covers all results, and `seconds` this process alone. */
  run: { seed: number; targetSe: number | null; trialEvaluations: number; seconds: number };
  versions: { isSquared: string };
}
