/** Fits `auto`'s proposal for θ to weighted draws, and picks its form by cross-validation. */
import type { ChoiceProblem } from '../../likelihoods/choice/problem.js';
import { eigen, fromEigen } from '../../numerics/eigen.js';
import { dot, moments, multiplyLower, ridgedCholesky, solveLower } from '../../numerics/linear.js';
import { effectiveSize, logAddExp, logMeanExp } from '../../numerics/log-sum.js';
import type { Random } from '../../numerics/random.js';
import { fitMixture, logMixtureDensity, type Mixture } from '../../proposals/mixture.js';
import { student } from '../../proposals/student.js';
import type { Moments } from './coordinates.js';
import { defend } from './defence.js';
import { tempered } from '../../numerics/temper.js';
import { type Draw, logProposal, type ThetaProposal } from './theta.js';

const FOLDS = 3;
/** While a form is judged, this share stands in for the defences that it will get. */
const DEFENCE_SHARE = 0.2;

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
  const move = mean.map((value, i) => value - guess.mean[i]);
  const whitened = solveLower(lower, move.slice());
  const followed = Math.max(0.3, 1 - noise ** 2 / dot(whitened, whitened));
  return {
    mean: guess.mean.map((value, i) => value + followed * move[i]),
    covariance: congruent(fromEigen(vectors, shrunk), size, (x) => multiplyLower(lower, x)),
  };
}

/** The draws must lie inside the prior's support. */
export function fitProposal(
  problem: ChoiceProblem,
  draws: Draw[],
  logWeights: Float64Array,
  guess: Moments,
  random: Random,
): { proposal: ThetaProposal; moments: Moments } {
  const size = guess.mean.length;
  const points = Float64Array.from(draws.flatMap(({ x }) => [...x]));
  // One lucky estimate of the likelihood must not steer the fit.
  const cap = logMeanExp(logWeights) + Math.log(draws.length) / 3;
  const weights = tempered(
    logWeights.map((logWeight) => Math.min(logWeight, cap)),
    2 * size,
  );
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

  const plain = defend(problem, coveringMixture([around], 8), around);
  const logDefences = draws.map((draw) => Math.log(DEFENCE_SHARE) + logProposal(plain, draw));
  const scores = forms.map((form) => {
    let score = 0;
    for (let fold = 0; fold < FOLDS; fold++) {
      // The two draws of an antithetic pair are mostly neighbours, and so in one fold.
      const isHeld = (n: number): boolean => Math.floor(n / 8) % FOLDS === fold;
      const training = weights.map((weight, n) => (isHeld(n) ? 0 : weight));
      if (effectiveSize(training) < 2) return -Infinity;
      const core = form(training);
      draws.forEach(({ x }, n) => {
        if (isHeld(n)) score += weights[n] * logAddExp(logMixtureDensity(core, x), logDefences[n]);
      });
    }
    return score;
  });
  const best = forms[Math.max(0, scores.indexOf(Math.max(...scores)))];
  // The guess stays beside the fit, which a few large weights may have led astray.
  const fitted = best(weights);
  const share = Math.min(0.5, (4 * size) / effectiveSize(weights));
  const core = {
    weights: Float64Array.of(...fitted.weights.map((weight) => weight * (1 - share)), share),
    components: [...fitted.components, ...coveringMixture([guess], 15).components],
  };
  return {
    proposal: defend(problem, core, around, draws, weights),
    moments: around,
  };
}
