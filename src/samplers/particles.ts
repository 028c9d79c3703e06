/** Fresh particles for the subjects' effects at one θ, drawn on the host and weighed on a device. */
import type { Kernel } from '../../kernels/device.js';
import { logLikelihoods } from '../methods/hierarchy/kernel.js';
import { subjectMean, type Theta } from '../populations/normal/prior.js';
import type { HierarchyProblem } from '../populations/normal/problem.js';
import { normalise } from '../numerics/log-sum.js';
import type { Random } from '../numerics/random.js';
import { drawMixture, logMixtureDensity, type Mixture } from '../proposals/mixture.js';
import { logStudentDensity, student, type Student } from '../proposals/student.js';

/** A problem with its kernel, whose points are the effects themselves. */
export interface Weigher {
  problem: HierarchyProblem;
  kernel: Kernel;
}

export interface Cloud {
  /** [particles, effects] */
  points: Float64Array;
  /** [particles] */
  logWeights: Float64Array;
}

export interface CloudPlan {
  /** p(α | θ) for each subject. */
  groups: Student[];
  proposals: Mixture[];
  particles: number;
  /** [subjects, effects]: takes the place of each subject's first particle. */
  kept?: Float64Array;
  /** True leaves the proposal's density out of the weights, where it cancels. */
  symmetric?: boolean;
}

export function groupNormals(problem: HierarchyProblem, theta: Theta): Student[] {
  const normal = student(subjectMean(problem.prior, theta.mu, 0), theta.covariance, Infinity);
  return problem.subjects.map((_, j) => ({
    ...normal,
    mean: subjectMean(problem.prior, theta.mu, j),
  }));
}

const PARTICLES_A_BATCH = 2 ** 17;

/** Each subject's particles in turn, with weights p(y_j | α) p(α | θ) / m_j(α): equation 5. */
export async function drawClouds(
  { problem, kernel }: Weigher,
  { groups, proposals, particles, kept, symmetric }: CloudPlan,
  random: Random,
  visit: (cloud: Cloud, subject: number) => void,
): Promise<void> {
  const size = problem.prior.effects.length;
  const step = Math.ceil(PARTICLES_A_BATCH / particles);
  const point = new Float64Array(size);
  for (let first = 0; first < groups.length; first += step) {
    const subjects = Int32Array.from(groups.slice(first, first + step), (_, g) => first + g);
    const points = new Float64Array(subjects.length * particles * size);
    const logRatios = new Float64Array(subjects.length * particles);
    for (let at = 0; at < logRatios.length; at++) {
      const j = first + Math.floor(at / particles);
      if (kept && at % particles === 0) point.set(kept.subarray(j * size, (j + 1) * size));
      else drawMixture(proposals[j], random, point);
      points.set(point, at * size);
      logRatios[at] = logStudentDensity(groups[j], point);
      if (!symmetric) logRatios[at] -= logMixtureDensity(proposals[j], point);
    }
    const logWeights = await logLikelihoods(problem, kernel, subjects, points);
    subjects.forEach((j, g) => {
      const [from, to] = [g * particles, (g + 1) * particles];
      for (let at = from; at < to; at++) logWeights[at] += logRatios[at];
      const cloudPoints = points.subarray(from * size, to * size);
      visit({ points: cloudPoints, logWeights: logWeights.subarray(from, to) }, j);
    });
  }
}

/**
 * Picks one particle for each subject by its weight: [subjects, effects]. With a kept particle,
 * that leaves p(α | θ, y) invariant. A subject without any weight stays at its first particle.
 */
export async function resampleEffects(
  weigher: Weigher,
  plan: CloudPlan,
  random: Random,
): Promise<Float64Array> {
  const size = weigher.problem.prior.effects.length;
  const effects = new Float64Array(plan.groups.length * size);
  await drawClouds(weigher, plan, random, ({ points, logWeights }, j) => {
    const [chosen] = random.resample(normalise(logWeights), 1);
    effects.set(points.subarray(chosen * size, (chosen + 1) * size), j * size);
  });
  return effects;
}
