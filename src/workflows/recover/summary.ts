import type { Calibration } from '../../diagnostics/recovery.js';
import type { Verdict } from '../../diagnostics/verdict.js';
import type { Evidence } from '../result/result.js';

/** One simulated data set, on which every model was estimated. */
export interface RecoveredSet {
  /** The model that made it. */
  model: string;
  /** Counts from 0. */
  set: number;
  /** This and the next are in the order of `models`. */
  logMarginalLikelihoods: number[];
  standardErrors: number[];
  /** The worst of its estimates' verdicts. */
  verdict: Verdict;
}

export interface FailedSet extends Pick<RecoveredSet, 'model' | 'set'> {
  reason: string;
}

/** A parameter of a model, over the sets that the model made itself. */
export interface RecoveredParameter {
  model: string;
  name: string;
  /** For each set, the value that made it. */
  truths: number[];
  /** For each set, the posterior median. */
  medians: number[];
  /** For each set, the posterior probability below the truth. From the prior, these are uniform. */
  ranks: number[];
  /** The share of sets whose central 90% interval holds the truth. */
  coverage: number;
}

export interface Recovery {
  formatVersion: 1;
  kind: 'recovery';
  /** Where the true parameters came from. */
  source: 'prior' | 'parameters';
  /** In the order given, each with the number of its sets that were finished. */
  models: { name: string; sets: number }[];
  /** [true model][winner]: the share of the true model's sets that each model wins. */
  confusion: number[][];
  /** Null unless two or more models made two or more sets each, from their priors. */
  calibration: Calibration | null;
  parameters: RecoveredParameter[];
  sets: RecoveredSet[];
  failed: FailedSet[];
  verdict: Verdict;
  warnings: string[];
  /** Of the real data, whose design the sets have. */
  data: Evidence['data'];
}
