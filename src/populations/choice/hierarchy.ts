/**
 * Mixed logit and GMNL as a population and a likelihood.
 *
 * A subject's w is: β + η for each random coefficient; log λ, if the scale varies; β for each fixed
 * coefficient; and, where γ need not be 0, γ and the β of each random coefficient that it affects.
 * θ is: β; the coordinates of η's covariance; log τ; and Φ⁻¹(γ).
 */
import { exp, type Expr, lift, sum, trace } from '../../../kernels/expression/expr.js';
import { clamp, logNormalDensity, normalCdf } from '../../../kernels/expression/functions.js';
import * as scalar from '../../../kernels/expression/scalar.js';
import { InputError } from '../../errors.js';
import { choiceDensity } from '../../likelihoods/choice/density.js';
import { coefficientsOf, LOG_SCALE_LIMIT } from '../../likelihoods/choice/effects.js';
import { type ChoiceProblem, rowCount, subjectCount } from '../../likelihoods/choice/problem.js';
import { toTheta, toValues } from '../../likelihoods/choice/values.js';
import { cholesky, diagonalMatrix, fromCholesky } from '../../numerics/linear.js';
import { covarianceCoordinates, logHalfStudent } from '../covariance.js';
import { type Hierarchy, type Likelihood, type Population, tracePopulation } from '../hierarchy.js';

interface Layout {
  random: number;
  varying: number;
  /** The random coefficients whose η is scaled in part. */
  stretched: number[];
  size: number;
}

function layoutOf({ coefficients, sdScales, tau, gamma }: ChoiceProblem): Layout {
  const random = sdScales.length;
  const varying = random + Number(tau !== 0);
  const stretched = sdScales.flatMap((_, k) =>
    gamma !== 0 && coefficients[k].scaled && coefficients[k].distribution === 'normal' ? k : [],
  );
  const shared = coefficients.length - random + (stretched.length && 1 + stretched.length);
  return { random, varying, stretched, size: varying + shared };
}

/** A β that moves utilities little, and a change in it that moves them by about 1. */
function neutral(
  { coefficients, price }: ChoiceProblem,
  k: number,
): { beta: number; unit: number } {
  const { distribution, prior, spread } = coefficients[k];
  // A willingness to pay is in units of the price.
  const unit = ((price ?? k) === k ? 1 : coefficients[price!].spread || 1) / spread;
  if (!spread) return { beta: prior.mean, unit: prior.sd };
  if (distribution !== 'normal') return { beta: Math.log(0.3 * unit), unit: Math.min(1, prior.sd) };
  return { beta: k === price ? -0.3 * unit : 0, unit: Math.min(unit, prior.sd) };
}

function population(
  problem: ChoiceProblem,
  { random, varying, stretched, size }: Layout,
): Population {
  const { coefficients, sdScales, df, tau, gamma } = problem;
  const blocks = df
    ? [{ members: [...sdScales.keys()], scales: sdScales, df }]
    : sdScales.map((scale, k) => ({ members: [k], scales: [scale], df: 1 }));
  const covariance = covarianceCoordinates(random, blocks);
  const count = coefficients.length;
  const tauAt = count + covariance.dimension;
  const gammaAt = tauAt + Number(typeof tau !== 'number');
  const dimension = gammaAt + Number(gamma === undefined);

  const graph = tracePopulation(dimension, (theta) => {
    const beta = theta.slice(0, count);
    const { factor, logPrior } = covariance.trace(theta.slice(count));
    const terms = coefficients.map(({ prior: { mean, sd } }, k) =>
      logNormalDensity(beta[k].sub(mean).div(sd)).sub(Math.log(sd)),
    );
    const means = beta.slice(0, random);
    if (tau !== 0) {
      const sd = typeof tau === 'number' ? lift(tau) : exp(theta[tauAt]);
      if (typeof tau !== 'number')
        terms.push(logHalfStudent(theta[tauAt].sub(Math.log(tau.scale)), 1));
      means.push(sd.square().mul(-0.5));
      factor.push([...sdScales.map(() => lift(0)), lift(1).div(sd)]);
    }
    if (gamma === undefined) terms.push(logNormalDensity(theta[gammaAt]));
    const partly = stretched.length
      ? [gamma ?? normalCdf(theta[gammaAt]), ...stretched.map((k) => beta[k])]
      : [];
    return {
      logPrior: sum([logPrior, ...terms]),
      classes: [{ coefficients: [...means, ...beta.slice(random), ...partly], factor }],
    };
  });

  const guesses = coefficients.map((_, k) => neutral(problem, k));
  const variances = sdScales.map((scale, k) => Math.min(guesses[k].unit / 2, 3 * scale) ** 2);
  const start = new Float64Array(dimension);
  start.set([
    ...guesses.map(({ beta }) => beta),
    ...covariance.fromCovariance(diagonalMatrix(variances)),
  ]);
  if (typeof tau !== 'number') start[tauAt] = Math.log(Math.min(0.5, 3 * tau.scale));
  const subjects = subjectCount(problem);
  return {
    subjects,
    varying,
    size,
    classes: 1,
    targets: Array.from({ length: size }, (_, d) => d),
    covariates: new Float64Array(subjects * size).fill(1),
    graph,
    start,
    scales: start.map((_, i) => guesses[i]?.unit ?? 1),
    toValues: (theta) =>
      toValues(problem, {
        beta: theta.subarray(0, count),
        lower:
          cholesky(covariance.toCovariance(theta.subarray(count)), random) ??
          new Float64Array(random * random),
        tau: typeof tau === 'number' ? tau : Math.exp(theta[tauAt]),
        gamma: gamma ?? scalar.normalCdf(theta[gammaAt]),
      }),
    fromValues(values) {
      const given = toTheta(problem, values);
      const theta = new Float64Array(dimension);
      if (!given) return theta.fill(NaN);
      theta.set([...given.beta, ...covariance.fromCovariance(fromCholesky(given.lower, random))]);
      if (typeof tau !== 'number') theta[tauAt] = Math.log(given.tau);
      if (gamma === undefined) theta[gammaAt] = scalar.normalQuantile(given.gamma);
      return theta;
    },
  };
}

function likelihood(
  problem: ChoiceProblem,
  { random, varying, stretched, size }: Layout,
): Likelihood {
  const { coefficients, trials } = problem;
  const gammaAt = varying + coefficients.length - random;
  const link = trace({ w: size }, ({ w }) => {
    const logScale =
      varying > random ? clamp(w[random], -LOG_SCALE_LIMIT, LOG_SCALE_LIMIT) : lift(0);
    const tastes: Expr[] = [...w.slice(0, random), ...w.slice(varying, gammaAt), logScale];
    // λβ + γη + (1 − γ)λη is λ times β + η + γ (1/λ − 1) η.
    stretched.forEach((k, i) => {
      const stretch = w[gammaAt].mul(exp(logScale.neg()).sub(1));
      tastes[k] = w[k].add(stretch.mul(w[k].sub(w[gammaAt + 1 + i])));
    });
    return coefficientsOf(problem, tastes);
  });
  return {
    link,
    levels: 1,
    open: async () => ({ density: choiceDensity(problem), trials }),
    rows: () => new Float64Array(subjectCount(problem)).map((_, j) => rowCount(problem, j)),
    fault: (subject, effects) =>
      new InputError(
        `The likelihood of subject number ${subject + 1} cannot be computed` +
          `${effects ? ` at the coefficients ${effects.join(', ')}` : ''}. Rescale very large attributes.`,
      ),
  };
}

export function choiceHierarchy(problem: ChoiceProblem): Hierarchy {
  const layout = layoutOf(problem);
  return { population: population(problem, layout), likelihood: likelihood(problem, layout) };
}
