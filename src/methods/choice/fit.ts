/** Fits `auto`'s proposal for θ to weighted draws, and picks its form by cross-validation. */
import { eigen, fromEigen } from '../../numerics/eigen.js';
import { moments, multiplyLower, ridgedCholesky, solveLower } from '../../numerics/linear.js';
import { effectiveSize } from '../../numerics/log-sum.js';
import type { Random } from '../../numerics/random.js';
import { fitMixture, type Mixture } from '../../proposals/mixture.js';
import { student } from '../../proposals/student.js';
import type { Moments } from './search.js';
import { tempered } from './temper.js';
import { type Draw, logProposal, type ThetaProposal } from './theta.js';

const WIDE = { share: 0.1, df: 3, inflation: 1.3 };
const PRIOR_SHARE = { least: 0.02, most: 0.5 };
const FOLDS = 3;

/** A t whose covariance is a little larger than the one given. */
export function coveringMixture(guesses: Moments[], df: number): Mixture {
  const factor = 1.1 * (1 - 2 / df);
  return {
    weights: new Float64Array(guesses.length).fill(1 / guesses.length),
    components: guesses.map(({ mean, covariance }) =>
      student(
        mean,
        covariance.map((v) => factor * v),
        df,
      ),
    ),
  };
}

/** Adds a heavy-tailed t around all the components, and the prior. */
export function defended(
  core: Mixture,
  around: Moments,
  priorShare = PRIOR_SHARE.least,
): ThetaProposal {
  const wide = student(
    around.mean,
    around.covariance.map((v) => WIDE.inflation * v),
    WIDE.df,
  );
  const weights = Float64Array.of(...core.weights.map((w) => w * (1 - WIDE.share)), WIDE.share);
  return { mixture: { weights, components: [...core.components, wide] }, priorShare };
}

/** L M Lᵀ for a symmetric M, where `apply` multiplies a vector by L or by its inverse. */
function congruent(
  matrix: Float64Array,
  size: number,
  apply: (x: Float64Array) => Float64Array,
): Float64Array {
  const turned = (from: Float64Array): Float64Array => {
    const out = new Float64Array(size * size);
    for (let i = 0; i < size; i++) {
      apply(from.slice(i * size, (i + 1) * size)).forEach(
        (value, k) => (out[k * size + i] = value),
      );
    }
    return out;
  };
  return turned(turned(matrix));
}

/**
 * Weighted moments, drawn towards a guess. Relative to the guess, noise alone spreads the log
 * eigenvalues by about √(size / effective size), so only what exceeds that is kept.
 */
function shrunkMoments(points: Float64Array, weights: Float64Array, guess: Moments): Moments {
  const size = guess.mean.length;
  const { mean, covariance } = moments(points, size, weights);
  const noise = Math.sqrt(size / effectiveSize(weights));
  const lower = ridgedCholesky(guess.covariance, size);
  const { values, vectors } = eigen(
    congruent(covariance, size, (x) => solveLower(lower, x)),
    size,
  );
  const level = values.reduce((sum, value) => sum + value) / size;
  const shrunk = values.map((value) => {
    const excess = Math.log(Math.max(value / level, 1e-6));
    // A proposal that is too narrow costs more than one that is too wide.
    const kept = excess > 0 ? Math.max(0, excess - noise) : Math.min(0, excess + 3 * noise);
    return Math.max(level, Math.min(1, noise)) * Math.exp(kept);
  });
  return {
    mean,
    covariance: congruent(fromEigen(vectors, shrunk), size, (x) => multiplyLower(lower, x)),
  };
}

/** The prior's share by EM, with everything else held. */
function withPriorShare(
  proposal: ThetaProposal,
  draws: Draw[],
  weights: Float64Array,
): ThetaProposal {
  const odds = draws.map((draw) =>
    Math.exp(logProposal({ ...proposal, priorShare: 0 }, draw) - draw.logPrior),
  );
  let share = PRIOR_SHARE.most;
  for (let step = 0; step < 20; step++) {
    share = weights.reduce(
      (sum, weight, n) => sum + (weight && (weight * share) / (share + (1 - share) * odds[n])),
      0,
    );
  }
  return {
    ...proposal,
    priorShare: Math.min(Math.max(share || 0, PRIOR_SHARE.least), PRIOR_SHARE.most),
  };
}

/** The draws must lie inside the prior's support. */
export function fitProposal(
  draws: Draw[],
  logWeights: Float64Array,
  guess: Moments,
  random: Random,
): { proposal: ThetaProposal; moments: Moments } {
  const size = guess.mean.length;
  const points = Float64Array.from(draws.flatMap(({ x }) => [...x]));
  const weights = tempered(logWeights, 2 * size);
  const around = shrunkMoments(points, weights, guess);

  type Form = (weights: Float64Array) => Mixture;
  const single =
    (df: number): Form =>
    (own) =>
      coveringMixture([shrunkMoments(points, own, guess)], df);
  const mixed =
    (components: number, df: number): Form =>
    (own) => {
      const shrinkage = (2 * size * own.length) / effectiveSize(own);
      return fitMixture(
        points,
        size,
        { components, df, weights: own, shrinkage, iterations: 12 },
        random,
      ).mixture;
    };
  const affordable = effectiveSize(weights) / (size * (size + 10));
  const forms = [
    single(30),
    single(8),
    ...[mixed(1, 4), mixed(2, 10), mixed(4, 10)].slice(0, Math.log2(affordable + 1)),
  ];

  const scores = forms.map((form) => {
    let score = 0;
    for (let fold = 0; fold < FOLDS; fold++) {
      // The two draws of an antithetic pair are mostly neighbours, and so in one fold.
      const isHeld = (n: number): boolean => Math.floor(n / 8) % FOLDS === fold;
      const training = weights.map((weight, n) => (isHeld(n) ? 0 : weight));
      if (effectiveSize(training) < 2) return -Infinity;
      const trial = defended(form(training), around);
      draws.forEach((draw, n) => (score += isHeld(n) ? weights[n] * logProposal(trial, draw) : 0));
    }
    return score;
  });
  const best = forms[Math.max(0, scores.indexOf(Math.max(...scores)))];
  return {
    proposal: withPriorShare(defended(best(weights), around), draws, weights),
    moments: around,
  };
}
