import type { Verdict } from '../../diagnostics/verdict.js';

/** A posterior mean, and the central 90% interval. */
export interface Interval {
  mean: number;
  q05: number;
  q95: number;
}

/** An alternative's expected share of the tasks, after the changes if there are any. */
export interface Share extends Interval {
  alternative: string;
  /** Only with changes. */
  before?: Interval;
  /** Only with changes: after less before. */
  change?: Interval;
  /** Its share in the data, if they hold choices. */
  observed?: number;
}

/** The percent by which one alternative's share changes when a column of one rises by a percent. */
export interface Elasticity extends Interval {
  attribute: string;
  /** The alternative whose attribute changes. */
  of: string;
  /** The alternative whose share responds. */
  alternative: string;
}

export interface Prediction {
  formatVersion: 1;
  kind: 'prediction';
  /** With the weight that each has in the average. */
  models: { name: string; probability: number }[];
  tasks: number;
  changes: string[];
  /** The alternatives to which the changes apply. Empty for all. */
  for: string[];
  shares: Share[];
  /** The same for each level of a column. */
  by?: { column: string; levels: { level: string; tasks: number; shares: Share[] }[] };
  elasticities: Elasticity[];
  /** The worst of the results' verdicts. */
  verdict: Verdict;
  warnings: string[];
}
