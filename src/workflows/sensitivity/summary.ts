import type { Verdict } from '../../diagnostics/verdict.js';
import type { RankedModel } from '../compare.js';
import type { Evidence } from '../result/result.js';

/** `means` are the normal priors, and `spreads` the half-t and half-Cauchy ones. */
export type ScaledPriors = 'all' | 'means' | 'spreads';

export interface Reweighting {
  paretoK: number | null;
  effectiveSampleSize: number;
  /** Why it did not serve. Null if it did. */
  refusal: string | null;
}

export interface ScaledModel extends RankedModel {
  /** `stored` is the result as it was given. */
  source: 'stored' | 'reweighted' | 'new run';
  /** Its log marginal likelihood less that under its own priors. */
  change: number;
  changeStandardError: number;
  /** Null where none was tried. */
  reweighting: Reweighting | null;
}

export interface Sensitivity {
  formatVersion: 1;
  kind: 'sensitivity';
  priors: ScaledPriors;
  /** From the narrowest priors to the widest. The factor 1 is always among them. */
  scales: { factor: number; models: ScaledModel[] }[];
  /** The worst of all verdicts. */
  verdict: Verdict;
  warnings: string[];
  data: Evidence['data'];
}
