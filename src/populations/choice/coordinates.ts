/**
 * A choice model's θ as one unconstrained vector. Each class has a stretch with its own terms of β
 * and the coordinates of its Σ. After those come the common terms of β, the classes' log odds, Φ⁻¹
 * of each nest's λ, the contrasts of `scale`, log τ and Φ⁻¹(γ).
 */
import { normalCdf, normalQuantile } from '../../../kernels/expression/scalar.js';
import type { Coordinates } from '../../is2/target.js';
import {
  type ChoiceProblem,
  classCount,
  correlatedCount,
  isLogNormal,
  type MeanTerm,
  meanTerms,
  sharedEffects,
} from '../../likelihoods/choice/problem.js';
import { ofClass, toTheta, toValues } from '../../likelihoods/choice/values.js';
import { cholesky, concatenate, diagonalMatrix, fromCholesky } from '../../numerics/linear.js';
import { type CovarianceCoordinates, covarianceCoordinates } from '../covariance.js';
import { type OddsCoordinates, oddsCoordinates } from './class-odds.js';
import { correlationCoordinates } from './correlations.js';
import { byHeterogeneity } from './order.js';

/** Where each part of θ starts. */
export interface Positions {
  dimension: number;
  /** The length of a class's stretch. */
  width: number;
  /** [classes][mean terms] */
  beta: number[][];
  /** [classes] */
  covarianceAt: number[];
  covariance: CovarianceCoordinates;
  oddsAt: number;
  odds: OddsCoordinates;
  sharedAt: number;
  tauAt: number;
  gammaAt: number;
}

export function positionsOf(problem: ChoiceProblem): Positions {
  const { sdScales, df, tau, gamma } = problem;
  const together = [...Array(correlatedCount(problem)).keys()];
  const plain = covarianceCoordinates(sdScales.length, [
    ...(df ? [{ members: together, scales: sdScales.slice(0, together.length), df }] : []),
    ...sdScales
      .map((scale, k) => ({ members: [k], scales: [scale], df: 1 }))
      .slice(together.length),
  ]);
  const covariance = correlationCoordinates(plain, sdScales.length, byHeterogeneity(problem));
  const terms = meanTerms(problem);
  const [own, common] = [terms.filter((term) => !term.common), terms.filter((term) => term.common)];
  const width = own.length + covariance.dimension;
  const starts = Array.from({ length: classCount(problem) }, (_, c) => c * width);
  const commonAt = starts.length * width;
  const odds = oddsCoordinates(problem);
  const oddsAt = commonAt + common.length;
  const sharedAt = oddsAt + odds.dimension;
  const tauAt = sharedAt + sharedEffects(problem).length;
  const gammaAt = tauAt + Number(typeof tau !== 'number');
  return {
    dimension: gammaAt + Number(gamma === undefined),
    width,
    beta: starts.map((start) =>
      terms.map((term) =>
        term.common ? commonAt + common.indexOf(term) : start + own.indexOf(term),
      ),
    ),
    covarianceAt: starts.map((start) => start + own.length),
    covariance,
    oddsAt,
    odds,
    sharedAt,
    tauAt,
    gammaAt,
  };
}

interface Guess {
  start: number;
  unit: number;
}

/** A β that moves utilities little, and a change in it that moves them by about 1. */
function neutral({ coefficients, price }: ChoiceProblem, k: number): Guess {
  const { distribution, prior, spread, component } = coefficients[k];
  // A willingness to pay is in units of the price.
  const unit = ((price ?? k) === k || component ? 1 : coefficients[price!].spread || 1) / spread;
  if (!spread) return { start: prior.mean, unit: prior.sd };
  if (isLogNormal(coefficients[k]))
    return { start: Math.log(0.3 * unit), unit: Math.min(1, prior.sd) };
  const sign = k === price ? -1 : Number(distribution === 'censored');
  return { start: 0.3 * sign * unit, unit: Math.min(unit, prior.sd) };
}

const rootMeanSquare = (values: Float64Array): number =>
  Math.sqrt(values.reduce((sum, value) => sum + value * value, 0) / values.length);

/** Under `groups`, a term starts at 0 unless it is an intercept, and its unit is its covariate's. */
function neutralTerm(problem: ChoiceProblem, { coefficient, covariate, prior }: MeanTerm): Guess {
  const { start, unit } = neutral(problem, coefficient);
  // The search takes steps of about a unit, so it could not come from far outside a narrow prior.
  const within = (value: number): number =>
    Math.min(Math.max(value, prior.mean - 2 * prior.sd), prior.mean + 2 * prior.sd);
  const values = covariate === undefined ? undefined : problem.covariates![covariate];
  if (!values || values.every((value) => value === 1)) return { start: within(start), unit };
  return { start: within(0), unit: Math.min(unit / rootMeanSquare(values), prior.sd) };
}

function startOf(
  problem: ChoiceProblem,
  positions: Positions,
): Pick<Coordinates, 'start' | 'scales'> {
  const { sdScales, tau, classes, covariates } = problem;
  const start = new Float64Array(positions.dimension);
  const scales = start.map(() => 1);
  const guesses = meanTerms(problem).map((term) => neutralTerm(problem, term));
  const variances = sdScales.map(
    (scale, k) => Math.min(neutral(problem, k).unit / 2, 3 * scale) ** 2,
  );
  positions.beta.forEach((own, c) => {
    own.forEach((at, q) => ([start[at], scales[at]] = [guesses[q].start, guesses[q].unit]));
    start.set(
      positions.covariance.fromCovariance(diagonalMatrix(variances)),
      positions.covarianceAt[c],
    );
  });
  for (let i = 0; classes?.membership && i < positions.odds.dimension; i++) {
    scales[positions.oddsAt + i] = Math.min(
      1,
      1 / rootMeanSquare(covariates![i % classes.membership.length]),
    );
  }
  if (typeof tau !== 'number') start[positions.tauAt] = Math.log(Math.min(0.5, 3 * tau.scale));
  return { start, scales };
}

export function choiceCoordinates(problem: ChoiceProblem, positions: Positions): Coordinates {
  const { sdScales, tau, gamma, nests = [] } = problem;
  const {
    dimension,
    width,
    beta,
    covariance,
    covarianceAt,
    odds,
    oddsAt,
    sharedAt,
    tauAt,
    gammaAt,
  } = positions;
  const size = sdScales.length;
  const betaAt = beta.flat();

  function relabel(theta: Float64Array, order: number[]): Float64Array {
    const moved = theta.slice();
    order.forEach((from, c) =>
      moved.set(theta.subarray(from * width, (from + 1) * width), c * width),
    );
    odds.relabel(moved.subarray(oddsAt), order);
    return moved;
  }

  return {
    ...startOf(problem, positions),
    toValues: (theta) =>
      toValues(problem, {
        beta: Float64Array.from(betaAt, (at) => theta[at]),
        lower: concatenate(
          covarianceAt.map(
            (at) =>
              cholesky(covariance.toCovariance(theta.subarray(at)), size) ??
              new Float64Array(size * size),
          ),
        ),
        logOdds: odds.toLogOdds(theta.subarray(oddsAt)),
        shared: theta
          .subarray(sharedAt, tauAt)
          .map((x, i) => (i < nests.length ? normalCdf(x) : x)),
        tau: typeof tau === 'number' ? tau : Math.exp(theta[tauAt]),
        gamma: gamma ?? normalCdf(theta[gammaAt]),
      }),
    fromValues(values) {
      const given = toTheta(problem, values);
      const theta = new Float64Array(dimension);
      if (!given) return theta.fill(NaN);
      betaAt.forEach((at, i) => (theta[at] = given.beta[i]));
      covarianceAt.forEach((at, c) =>
        theta.set(
          covariance.fromCovariance(fromCholesky(ofClass(problem, given.lower, c), size)),
          at,
        ),
      );
      if (given.logOdds) theta.set(odds.fromLogOdds(given.logOdds), oddsAt);
      theta.set(
        given.shared!.map((value, i) => (i < nests.length ? normalQuantile(value) : value)),
        sharedAt,
      );
      if (typeof tau !== 'number') theta[tauAt] = Math.log(given.tau);
      if (gamma === undefined) theta[gammaAt] = normalQuantile(given.gamma);
      return theta;
    },
    ...(problem.classes && { labels: { classes: problem.classes.count, width, relabel } }),
  };
}
