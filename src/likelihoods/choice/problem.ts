import type { Trials } from '../../../kernels/device.js';
import type { Parameter, Problem } from '../../model-file/model.js';

export const DISTRIBUTIONS = [
  'normal',
  'lognormal',
  'negative-lognormal',
  'uniform',
  'triangular',
  'censored',
] as const;

export type Distribution = (typeof DISTRIBUTIONS)[number];

export interface NormalPrior {
  mean: number;
  sd: number;
}

export interface Coefficient {
  name: string;
  distribution: Distribution;
  /** True if GMNL's λ multiplies it. */
  scaled: boolean;
  /** Of β, which for a log-normal coefficient is the mean of the log. */
  prior: NormalPrior;
  /** The root mean square of the attribute's differences within tasks. */
  spread: number;
  /** A β that is not estimated: one of `values`, or an error component's 0. */
  value?: number;
  /** True for an error component. It is in units of utility, and independent of all else. */
  component?: boolean;
  /** True if all classes have the same β. */
  common?: boolean;
  /** Under `groups`, β is a sum of these, each times a column of the problem's `covariates`. */
  terms?: { name: string; prior: NormalPrior; covariate: number }[];
}

/** A mixed logit or a GMNL, with its data. */
export interface ChoiceProblem extends Problem {
  kind: 'choice';
  /** The random ones come first, with the error components last among them. */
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
  /** Only with two classes or more. `membership` labels the first columns of `covariates`. */
  classes?: { count: number; membership?: string[] };
  /** [columns][subjects] */
  covariates?: Float64Array[];
  /** Each has the next `slots` of a row's rivals. The rivals after the last nest stand alone. */
  nests?: { name: string; slots: number }[];
  /** The labels of the contrasts in the log of a task's scale. */
  scale?: string[];
  /** Expressions of the effects, by name. */
  quantities?: Record<string, string>;
  /** The alternatives of the largest task, less the chosen one. With nests, that is among them. */
  rivals: number;
  /** True if some task has fewer. */
  padded: boolean;
  /**
   * A row is a pick: [rivals, coefficients], each rival's attributes minus the chosen one's. If
   * padded, [rivals] offsets of utility follow, which rule out the rivals that are not there. Then
   * come [nests] indicators of the chosen one's nest, and the covariates of `scale`.
   */
  trials: Trials;
}

export interface ChoiceTheta {
  /** [classes, mean terms] */
  beta: Float64Array;
  /** [classes, random, random]: the Cholesky factor of η's covariance. */
  lower: Float64Array;
  /** [classes, odds terms]: the coefficients of each class's log odds. */
  logOdds?: Float64Array;
  /** The values of `sharedEffects`. */
  shared?: Float64Array;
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

export const isLogNormal = ({ distribution }: Pick<Coefficient, 'distribution'>): boolean =>
  distribution === 'lognormal' || distribution === 'negative-lognormal';

/** True if it lies within β ± σ. */
export const isBounded = ({ distribution }: Coefficient): boolean =>
  distribution === 'uniform' || distribution === 'triangular';

export const classCount = ({ classes }: ChoiceProblem): number => classes?.count ?? 1;

/** How many coefficients each class's log odds have. */
export const oddsTermCount = ({ classes }: ChoiceProblem): number =>
  classes ? (classes.membership?.length ?? 1) : 0;

/** The first this many coefficients have a full covariance matrix. */
export const correlatedCount = ({ df, sdScales, coefficients }: ChoiceProblem): number =>
  df ? sdScales.filter((_, k) => !coefficients[k].component).length : 0;

/** One estimated part of a coefficient's β. */
export interface MeanTerm {
  name: string;
  coefficient: number;
  prior: NormalPrior;
  /** The column of the problem's `covariates` that multiplies it, if any. */
  covariate?: number;
  common?: boolean;
}

export const meanTerms = ({ coefficients }: ChoiceProblem): MeanTerm[] =>
  coefficients.flatMap(({ name, prior, value, common, terms = [{ name, prior }] }, coefficient) =>
    value === undefined ? terms.map((term) => ({ ...term, coefficient, common })) : [],
  );

/** What the density reads besides coefficients: each nest's λ, then the contrasts of `scale`. */
export const sharedEffects = ({ nests = [], scale = [] }: ChoiceProblem): Parameter[] => [
  ...nests.map(({ name }): Parameter => ({ name: `lambda.${name}`, scale: 'natural' })),
  ...scale.map((label): Parameter => ({ name: `scale.${label}`, scale: 'identity' })),
];

export const choiceEffects = (problem: ChoiceProblem): Parameter[] => [
  ...problem.coefficients.map(({ name }): Parameter => ({ name, scale: 'natural' })),
  ...sharedEffects(problem),
];
