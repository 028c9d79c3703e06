/** Each subject's number of particles, from pilots whose particles never count. */
import {
  type ChoiceProblem,
  type ChoiceTheta,
  latentCount,
  rowCount,
  subjectCount,
} from '../../likelihoods/choice/problem.js';
import type { StreamKey } from '../../numerics/random.js';
import type { Anchor } from './anchors.js';
import { likelihoods, type Session } from './search.js';

export interface Counts {
  /** [subjects] */
  particles: Int32Array;
  /**
   * The variance of log p̂(y | θ) between independent shifts of the lattices, over the variance that
   * the formula for independent particles gives.
   */
  varianceRatio: number;
  /** Of log p̂(y | θ), averaged over the pilot's draws. */
  variance: number;
}

/** On these lattices the variance falls about as N to minus this power. */
const RATE = 1.4;
const [LEAST, FIRST, MOST] = [16, 64, 16384];
/** The optimum is flat, so a typical variance of posterior / proposal will do. */
const WEIGHT_VARIANCE = 1;
/** The noise is skewed and varies with θ, so it harms the weights more than normal noise would. */
const CAUTION = 1.4;

/** Rounds up to 8, 16, 24, 32, 48, 64, 96 and so on: few sizes make few batches. */
export function roundCount(wanted: number): number {
  const power = 2 ** Math.max(3, Math.floor(Math.log2(Math.max(wanted, 1))));
  return wanted <= power ? power : wanted <= 1.5 * power && power > 8 ? 1.5 * power : 2 * power;
}

/** Arithmetic operations on the device for one particle, and their equivalent for one group. */
function operations(problem: ChoiceProblem, subject: number): { particle: number; group: number } {
  const latent = latentCount(problem);
  const size = problem.coefficients.length;
  const task = problem.rivals * (2 * size + 16) + 20;
  return {
    particle: 60 * latent + 4 * latent ** 2 + task * rowCount(problem, subject),
    group: 10000 + 100 * latent * (latent + size) ** 1.3,
  };
}

export function drawOperations(problem: ChoiceProblem, particles: Int32Array): number {
  return particles.reduce((sum, count, j) => {
    const { particle, group } = operations(problem, j);
    return sum + group + count * particle;
  }, 0);
}

/** The counts that minimise cost × the weights' variance, given each subject's variance now. */
function allocate(problem: ChoiceProblem, now: Int32Array, variances: Float64Array): Int32Array {
  const costs = Array.from(now, (_, j) => operations(problem, j));
  const needs = variances.map((variance, j) => variance * now[j] ** RATE);
  const shares = needs.map((need, j) => (need / costs[j].particle) ** (1 / (1 + RATE)));
  const typical = shares.reduce((sum, share) => sum + share) / shares.length;
  let [best, least] = [now, Infinity];
  for (let mean = LEAST / 2; mean <= 2 * MOST; mean *= 1.2) {
    const counts = Int32Array.from(shares, (share) =>
      roundCount(Math.min(Math.max((0.85 * mean * share) / typical || 0, LEAST), MOST)),
    );
    let [cost, variance] = [0, 0];
    counts.forEach((count, j) => {
      cost += costs[j].group + count * costs[j].particle;
      variance += (CAUTION * needs[j]) / count ** RATE;
    });
    const logLoss = Math.log(cost) + variance + Math.log(1 + WEIGHT_VARIANCE - Math.exp(-variance));
    if (logLoss < least) [best, least] = [counts, logLoss];
  }
  return best;
}

/** How many draws of θ give a pilot enough pairs of estimates. */
export const pilotDraws = (problem: ChoiceProblem): number =>
  Math.min(256, Math.max(6, Math.ceil(4000 / subjectCount(problem))));

/** Estimates every likelihood twice, with independent shifts. */
async function measure(
  session: Session,
  anchors: Anchor[],
  thetas: ChoiceTheta[],
  particles: Int32Array,
  key: StreamKey,
): Promise<Counts & { variances: Float64Array }> {
  const subjects = particles.length;
  const pilot = await likelihoods(session, [...thetas, ...thetas], { anchors, particles, key });
  const half = thetas.length * subjects;
  const nominal = new Float64Array(subjects);
  let variance = 0;
  for (let group = 0; group < half; group++) {
    const difference = pilot.logMeans[group] - pilot.logMeans[half + group];
    variance += (difference ** 2 || 0) / 2 / thetas.length;
    nominal[group % subjects] +=
      (pilot.variances[group] + pilot.variances[half + group]) / 2 / thetas.length;
  }
  const total = nominal.reduce((sum, value) => sum + value);
  const varianceRatio = total > 0 ? variance / total : 1;
  return {
    particles,
    varianceRatio,
    variance,
    variances: nominal.map((value) => value * varianceRatio),
  };
}

const total = (counts: Int32Array): number => counts.reduce((sum, count) => sum + count);

/** Measures and reallocates in turn, until the counts that were measured are about the best. */
export async function chooseCounts(
  session: Session,
  anchors: Anchor[],
  thetas: ChoiceTheta[],
  key: StreamKey,
  earlier?: Counts,
): Promise<Counts> {
  const { problem, settings } = session;
  const uniform = (count: number): Int32Array => new Int32Array(subjectCount(problem)).fill(count);
  if (!latentCount(problem)) return { particles: uniform(2), varianceRatio: 0, variance: 0 };
  const given = settings.particles && uniform(2 * Math.ceil(settings.particles / 2));
  let particles = given || earlier?.particles || uniform(FIRST);
  for (let round = 0; ; round++) {
    const { variances, ...counts } = await measure(session, anchors, thetas, particles, [
      ...key,
      round,
    ]);
    if (given) return counts;
    const next = allocate(problem, particles, variances);
    const isClose = Math.abs(Math.log(total(next) / total(particles))) < Math.log(1.4);
    if (round >= 3 || ((round || earlier) && (isClose || settings.hurry()))) return counts;
    particles = next;
  }
}
