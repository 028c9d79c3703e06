/**
 * Expectation propagation for the sites. A site that gives the subject's effects their true mean and
 * covariance follows the subject's marginal likelihood across θ far better than a least-squares fit.
 */
import { precisionOf } from '../../populations/normal/gibbs.js';
import { subjectMean } from '../../populations/normal/prior.js';
import type { Factored } from '../../populations/normal/structure.js';
import { eigen, fromEigen } from '../../numerics/eigen.js';
import {
  congruent,
  dot,
  inverseFromCholesky,
  invertLower,
  logDiagonal,
  moments,
  multiply,
  ridgedCholesky,
  transpose,
} from '../../numerics/linear.js';
import { effectiveSize, logAddExp, normalise } from '../../numerics/log-sum.js';
import { takeRows } from '../../numerics/select.js';
import { tempered } from '../../numerics/temper.js';

import { condition, emptyConditional, type Site } from '../../proposals/site.js';
import { drawStudent, logDrop, logStandardPeak, squaredDistance } from '../../proposals/student.js';
import { drawWarped, logWarpedDensity } from '../../proposals/warp.js';
import type { Mover } from './chains.js';
import type { SubjectFit } from './subjects.js';

/** For each θ: particles from the site times N(μ, Σ), as a t, and from the subject's own mixture. */
const PARTICLES = 16;
const OWN = 4;
const DF = 12;
const DAMPING = 0.75;
const STRETCH = 1.3;
/** Of the effects' own precision, in every direction. */
const LEAST_PRECISION = 0.003;

/** A site whose moments are further off than this and chance is updated again, so many times at most. */
const SETTLED = 0.25;
const MOST_UPDATES = 8;

export interface Matched {
  site: Site;
  /** Of the subject's effects. There are none if no particle had any likelihood. */
  draws?: SubjectFit['draws'];
  particles: number;
}

type Moments = ReturnType<typeof moments>;

/** Kullback–Leibler, between the normals with these moments. */
function divergence(from: Moments, to: Moments): number {
  const size = from.mean.length;
  const [own, other] = [from, to].map(({ covariance }) => ridgedCholesky(covariance, size));
  const precision = inverseFromCholesky(other, size);
  const away = from.mean.map((value, d) => value - to.mean[d]);
  const squares = dot(precision, from.covariance) + dot(away, multiply(precision, away));
  return (squares - size) / 2 + logDiagonal(other, size) - logDiagonal(own, size);
}

/** Moves the site by the difference between two normals, and keeps it concave. */
function corrected(site: Site, implied: Moments, wanted: Moments): Site {
  const size = site.shift.length;
  const lower = ridgedCholesky(implied.covariance, size);
  const [now, goal] = [inverseFromCholesky(lower, size), precisionOf(wanted.covariance, size)];
  const away = wanted.mean.map((value, d) => value - implied.mean[d]);
  const pull = multiply(goal, away);
  const slope = multiply(site.precision, implied.mean).map(
    (value, d) => site.shift[d] - value + DAMPING * pull[d],
  );
  const moved = site.precision.map((value, i) => value + DAMPING * (goal[i] - now[i]));
  const { values, vectors } = eigen(congruent(transpose(lower, size), moved, size), size);
  const concave = values.map((value) => Math.max(value, LEAST_PRECISION));
  const whiten = transpose(invertLower(lower, size), size);
  const precision = congruent(whiten, fromEigen(vectors, concave), size);
  return { precision, shift: multiply(precision, implied.mean).map((v, d) => v + slope[d]) };
}

/**
 * One update of a subject's site, from draws of θ under all the present sites. Its particles, resampled,
 * are draws of the subject's effects.
 */
async function propagate(
  { structure, proposals, evaluate, random }: Mover,
  subject: number,
  site: Site,
  thetas: Factored[],
): Promise<Omit<Matched, 'particles'> & { settled: boolean }> {
  const { prior, effects: size } = structure;
  const points = new Float64Array(thetas.length * PARTICLES * size);
  const logWeights = new Float64Array(thetas.length * PARTICLES);
  const centres = new Float64Array(thetas.length * size);
  const within = new Float64Array(size * size);
  const [mean, point, scratch] = [0, 0, 0].map(() => new Float64Array(size));
  const conditional = emptyConditional(size);
  const logShares = [1 - OWN / PARTICLES, OWN / PARTICLES].map(Math.log);
  const logStudentPeak = logShares[0] + logStandardPeak(size, DF);

  thetas.forEach(({ mu, precision }, i) => {
    condition(site, subjectMean(prior, mu, subject, mean), precision, conditional);
    const covariance = inverseFromCholesky(conditional.factor, size);
    for (let k = 0; k < within.length; k++) within[k] += covariance[k] / thetas.length;
    centres.set(conditional.mean, i * size);
    const lower = ridgedCholesky(covariance, size);
    const near = { mean: conditional.mean, lower, df: DF, logPeak: -logDiagonal(lower, size) };
    for (let n = 0, at = i * PARTICLES; n < PARTICLES; n++, at++) {
      if (n < OWN) drawWarped(proposals[subject], random, point);
      else drawStudent(near, random, point);
      points.set(point, at * size);
      const squared = squaredDistance(near, point);
      // Outside the warp's range the density is NaN.
      const logOwn = logShares[1] + logWarpedDensity(proposals[subject], point, 0, scratch);
      const logProposal = logAddExp(
        logStudentPeak + near.logPeak - logDrop(squared, size, DF),
        Number.isNaN(logOwn) ? -Infinity : logOwn,
      );
      const logSite =
        dot(site.shift, point) - dot(point, multiply(site.precision, point, scratch)) / 2;
      logWeights[at] = near.logPeak - squared / 2 - logSite - logProposal;
    }
  });

  const logLikelihoods = await evaluate(Int32Array.of(subject), points);
  const tilted = logWeights.map((logWeight, at) => logWeight + logLikelihoods[at]);
  if (!tilted.some(Number.isFinite)) return { site, settled: true };
  const implied = moments(centres, size);
  for (let k = 0; k < within.length; k++) implied.covariance[k] += within[k];
  const weights = tempered(tilted, Math.min(2 * size * size, tilted.length / 8));
  const picks = [...random.resample(weights, Math.max(512, 4 * (size + 1) * (size + 2)))];
  const softened = effectiveSize(normalise(tilted)) < effectiveSize(weights) / 4;
  const wanted = moments(points, size, weights);
  // A site that is far off would otherwise shrink onto a ridge, and creep along it.
  if (softened) wanted.covariance = wanted.covariance.map((value) => STRETCH * value);
  const chance = (size * (size + 3)) / (4 * effectiveSize(weights));
  return {
    site: corrected(site, implied, wanted),
    settled: !softened && divergence(wanted, implied) < SETTLED + 2 * chance,
    draws: {
      effects: takeRows(points, size, picks),
      logLikelihoods: takeRows(logLikelihoods, 1, picks),
    },
  };
}

/** Updates a subject's site until it settles, at draws of θ under all the present sites. */
export async function matchSite(
  mover: Mover,
  subject: number,
  site: Site,
  thetas: Factored[],
): Promise<Matched> {
  for (let updates = 1; ; updates++) {
    const { settled, ...matched } = await propagate(mover, subject, site, thetas);
    if (settled || updates === MOST_UPDATES)
      return { ...matched, particles: updates * thetas.length * PARTICLES };
    site = matched.site;
  }
}
