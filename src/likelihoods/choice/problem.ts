import type { Trials } from '../../../kernels/device.js';
import type { Problem } from '../../model-file/model.js';

export type Distribution = 'normal' | 'lognormal' | 'negative-lognormal';

export interface Coefficient {
  name: string;
  distribution: Distribution;
  /** True if GMNL's λ multiplies it. */
  scaled: boolean;
  /** Of β, which for a log-normal coefficient is the mean of the log. */
  prior: { mean: number; sd: number };
  /** The root mean square of the attribute's differences within tasks. */
  spread: number;
}

/** A mixed logit or a GMNL, with its data. */
export interface ChoiceProblem extends Problem {
  kind: 'choice';
  /** The random ones come first. */
  coefficients: Coefficient[];
  /** [random coefficients]: the scale of each σ's half-Cauchy prior, or of the Huang–Wand prior. */
  sdScales: number[];
  /** Only for correlated coefficients: the Huang–Wand prior's degrees of freedom. */
  df?: number;
  /** A fixed τ, which is 0 for mixed logit, or the scale of its half-Cauchy prior. */
  tau: number | { scale: number };
  /** A fixed γ. Without one it is uniform on (0, 1). */
  gamma?: number;
  /** Only in willingness-to-pay space: the price's position in `coefficients`. */
  price?: number;
  /** The alternatives of the largest task, less the chosen one. */
  rivals: number;
  /** True if some task has fewer. */
  padded: boolean;
  /**
   * A row is a pick: [rivals, coefficients], each rival's attributes minus the chosen one's. If
   * padded, [rivals] offsets of utility follow, which rule out the rivals that are not there.
   */
  trials: Trials;
}

export interface ChoiceTheta {
  /** [coefficients] */
  beta: Float64Array;
  /** [random, random]: the Cholesky factor of η's covariance. */
  lower: Float64Array;
  tau: number;
  gamma: number;
}

export const subjectCount = ({ trials }: ChoiceProblem): number => trials.subjectStart.length - 1;

/** One run a subject, so a subject's rows are those of its run. */
export const rowCount = ({ trials }: ChoiceProblem, subject: number): number =>
  trials.runStart[subject + 1] - trials.runStart[subject];

/** A subject's standard normals u: one for each random coefficient, then ζ if the scale varies. */
export const latentCount = (problem: ChoiceProblem): number =>
  problem.sdScales.length + Number(problem.tau !== 0);
