/**
 * An anchor is a θ at which every subject's proposal was fitted. Proposals follow θ from there, but
 * τ and γ also change their shape, so a GMNL has a small grid of anchors and uses the nearest.
 */
import {
  type ChoiceProblem,
  type ChoiceTheta,
  latentCount,
  subjectCount,
} from '../../likelihoods/choice/problem.js';
import { logDiagonal } from '../../numerics/linear.js';
import type { Normal } from '../../proposals/eis.js';
import { squaredDistance, student } from '../../proposals/student.js';
import { locate, type Moments } from './coordinates.js';
import { laplace } from './laplace.js';

/** Every thread rebuilds the subjects' sites from these. */
export interface Anchor {
  centre: ChoiceTheta;
  /** [subjects, latent]: each subject's mode of u at the centre. */
  modes: Float64Array;
  /** [subjects, shape]; missing until they have been fitted. */
  shapes?: Float32Array;
}

export function nearestAnchor(anchors: Anchor[], { tau, gamma }: ChoiceTheta): Anchor {
  const distance = ({ centre }: Anchor): number =>
    Math.abs(Math.sqrt(centre.tau) - Math.sqrt(tau)) + Math.abs(centre.gamma - gamma);
  return anchors.reduce((best, anchor) => (distance(anchor) < distance(best) ? anchor : best));
}

/** True if anchors that were placed for one guess of the posterior ill suit the next. */
export function hasMoved(before: Moments, after: Moments): boolean {
  const size = before.mean.length;
  const placed = student(before.mean, before.covariance, Infinity);
  // τ and γ, where they are free, are the last coordinates.
  const last = [size - 2, size - 1].some((k) => {
    const [was, is] = [before, after].map(({ covariance }) => covariance[k * size + k]);
    return (after.mean[k] - before.mean[k]) ** 2 > was || is > 2 * was;
  });
  return last || squaredDistance(placed, after.mean) > size / 2;
}

const PROBES = 12;
/** In τ; in the log of a proposal's volume; and in the squared move of its mean. */
const FAR = { tau: 0.25, narrowing: 0.4, move: 0.6 };

/**
 * A site is a quadratic, but a logit levels off where a subject's choices are all explained. Far
 * from its anchor, a proposal can therefore be much too narrow, and needs the prior beside it. A
 * few subjects decide for all. With no more subjects than those, the defence costs next to nothing.
 */
export function isFar(
  subjects: number,
  anchors: Anchor[],
  theta: ChoiceTheta,
  normals: (anchors: Anchor[], thetas: ChoiceTheta[]) => (group: number) => Normal,
): boolean {
  const anchor = nearestAnchor(anchors, theta);
  if (subjects <= PROBES || theta.tau > anchor.centre.tau + FAR.tau) return true;
  const normalOf = normals([anchor], [anchor.centre, theta]);
  let [narrowing, move] = [0, 0];
  for (let probe = 0; probe < PROBES; probe++) {
    const subject = Math.floor((probe * subjects) / PROBES);
    const before = normalOf(subject);
    const [mean, logPrecision] = [
      before.mean.slice(),
      logDiagonal(before.precisionLower, before.mean.length),
    ];
    const after = normalOf(subjects + subject);
    narrowing += logDiagonal(after.precisionLower, mean.length) - logPrecision;
    mean.forEach((value, k) => (move += (after.mean[k] - value) ** 2));
  }
  return !(narrowing < PROBES * FAR.narrowing && move < PROBES * FAR.move);
}

/** Each subject's mode at a new centre. The earlier shapes are kept as a start. */
export function recentre(problem: ChoiceProblem, centre: ChoiceTheta, earlier?: Anchor): Anchor {
  const latent = latentCount(problem);
  const modes = earlier?.modes.slice() ?? new Float64Array(subjectCount(problem) * latent);
  const { climb } = laplace(problem);
  for (let j = 0; j * latent < modes.length; j++) {
    modes.set(climb(j, centre, modes.subarray(j * latent, (j + 1) * latent)), j * latent);
  }
  return { ...earlier, centre, modes };
}

/** In posterior standard deviations, by how wide the posterior is. Large τ and small γ are hardest. */
const tauOffsets = (sd: number): number[] =>
  sd > 0.06 ? [-1, 0.3, 1.4] : sd > 0.02 ? [-0.6, 1] : [0];
const gammaOffsets = (sd: number): number[] => (sd > 0.15 ? [-1, 0.5] : [0]);

export function anchorCentres(
  problem: ChoiceProblem,
  { mean, covariance }: Moments,
): ChoiceTheta[] {
  const size = mean.length;
  let points = [mean];
  const spread = (k: number, offsets: (sd: number) => number[], least: number): void => {
    const sd = Math.sqrt(covariance[k * size + k]);
    points = points.flatMap((x) =>
      offsets(sd).map((offset) => x.with(k, Math.max(x[k] + offset * sd, least))),
    );
  };
  let last = size - 1;
  if (problem.gamma === undefined) spread(last--, gammaOffsets, -Infinity);
  if (typeof problem.tau !== 'number') spread(last, tauOffsets, mean[last] / 2);
  return points.map((x) => locate(problem, x).theta);
}
