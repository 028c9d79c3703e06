import { subjectMean } from '../../populations/normal/prior.js';
import type { HierarchyProblem } from '../../populations/normal/problem.js';
import { diagonalMatrix } from '../../numerics/linear.js';
import { student, type Student } from '../../proposals/student.js';

/**
 * Roughly what the prior says of one subject's effects before any other subject is seen. Its tails are
 * heavy, so it is widened to reach the `guess`.
 */
export function widePrior(
  { prior, starts }: HierarchyProblem,
  subject: number,
  guess: Float64Array = starts.subarray(subject * prior.effects.length),
): Student {
  const variances = prior.scales.map((scale) => scale ** 2);
  const count = prior.coefficients.length;
  prior.coefficients.forEach(({ effect, sd }, q) => {
    variances[effect] += (prior.covariates[subject * count + q] * sd) ** 2;
  });
  const mu = Float64Array.from(prior.coefficients, ({ mean }) => mean);
  const mean = subjectMean(prior, mu, subject);
  const reaching = variances.map((variance, d) =>
    Math.max(variance, ((guess[d] - mean[d]) / 2) ** 2),
  );
  return student(mean, diagonalMatrix(reaching), Infinity);
}

/** The power of the warp that suits response-time likelihoods, which are near normal in t0 itself. */
export const NATURAL_POWER = 0.8;

export function guessedPowers({ prior, likelihood }: HierarchyProblem): Float64Array {
  const power = likelihood.kind === 'traced' ? NATURAL_POWER : 0;
  return Float64Array.from(prior.effects, ({ link }) => (link === 'log' ? power : 0));
}

/** A normal around a guess, narrow enough that most of it has a likelihood. */
export function around(guess: Float64Array, prior: Student): Student {
  const size = guess.length;
  const variances = guess.map((_, d) => Math.min(0.2, prior.lower[d * size + d]) ** 2);
  return student(guess, diagonalMatrix(variances), Infinity);
}
