/** Proposals for each subject's effects, fitted to joint draws of θ and the effects. */
import type { GroupPrior, Theta } from '../populations/normal/prior.js';
import { concatenate, dot, moments, ridgedCholesky, solveLower } from '../numerics/linear.js';
import { student, type Student } from '../proposals/student.js';
import { fitFrame, type Frame, thetaCoordinates } from './coordinates.js';

export interface Draw {
  theta: Theta;
  /** [subjects, effects] */
  effects: Float64Array;
}

/** For each subject, a joint normal of its effects and θ's coordinates, conditioned on the latter. */
export interface Conditionals {
  frame: Frame;
  /** The mean and Cholesky factor that whiten the coordinates that serve as regressors. */
  centre: Float64Array;
  lower: Float64Array;
  /** Each subject's normal at the centre, and its slopes [effects, regressors]. */
  subjects: { normal: Student; slopes: Float64Array }[];
}

/** [draws, effects] */
function effectsOf(draws: Draw[], subject: number, size: number): Float64Array {
  return concatenate(
    draws.map(({ effects }) => effects.subarray(subject * size, (subject + 1) * size)),
  );
}

/** A covariance from few draws is singular or nearly so, and is moved towards its diagonal. */
export function shrink(covariance: Float64Array, size: number, draws: number): Float64Array {
  const kept = draws / (draws + size);
  return covariance.map((value, at) => (at % (size + 1) ? kept * value : value + 1e-12));
}

/** A t for each subject that ignores θ. */
export function fitMarginals(prior: GroupPrior, draws: Draw[], df: number): Student[] {
  const size = prior.effects.length;
  return Array.from({ length: draws[0].effects.length / size }, (_, subject) => {
    const { mean, covariance } = moments(effectsOf(draws, subject, size), size);
    return student(mean, shrink(covariance, size, draws.length / 10), df);
  });
}

const whiten = (fit: Pick<Conditionals, 'centre' | 'lower'>, point: Float64Array): Float64Array =>
  solveLower(
    fit.lower,
    fit.centre.map((centre, r) => point[r] - centre),
  );

/** With fewer than ten draws a regressor, the effects are regressed on μ alone, or on nothing. */
export function fitConditionals(prior: GroupPrior, draws: Draw[]): Conditionals {
  const size = prior.effects.length;
  const frame = fitFrame(
    prior,
    draws.map(({ theta }) => theta),
  );
  const coordinates = thetaCoordinates(prior, frame);
  const count =
    [coordinates.size, prior.coefficients.length].find((n) => 10 * n <= draws.length) ?? 0;
  const points = draws.map(({ theta }) => coordinates.toPoint(theta).subarray(0, count));
  const { mean: centre, covariance: spread } = moments(concatenate(points), count);
  const lower = ridgedCholesky(spread, count);
  const regressors = points.map((point) => whiten({ centre, lower }, point));
  // Residuals of the fitted draws understate those of new ones by about this factor.
  const optimism = (draws.length + count) / (draws.length - count);

  const subjects = Array.from({ length: draws[0].effects.length / size }, (_, subject) => {
    const effects = effectsOf(draws, subject, size);
    const { mean, covariance } = moments(effects, size);
    const slopes = new Float64Array(size * count);
    regressors.forEach((x, i) => {
      for (let d = 0; d < size; d++) {
        const share = (effects[i * size + d] - mean[d]) / draws.length;
        for (let r = 0; r < count; r++) slopes[d * count + r] += share * x[r];
      }
    });
    const row = (d: number): Float64Array => slopes.subarray(d * count, (d + 1) * count);
    const residual = covariance.map(
      (value, at) => optimism * (value - dot(row(at % size), row(Math.floor(at / size)))),
    );
    return { normal: student(mean, shrink(residual, size, draws.length), Infinity), slopes };
  });
  return { frame, centre, lower, subjects };
}

/** Every subject's normal, given θ's coordinates in the frame of the fit. */
export function conditionalNormals(fit: Conditionals, point: Float64Array): Student[] {
  const x = whiten(fit, point);
  return fit.subjects.map(({ normal, slopes }) => ({
    ...normal,
    mean: normal.mean.map((mean, d) => mean + dot(x, slopes.subarray(d * x.length))),
  }));
}
