/** Launches the particle routine, and sums its estimates over classes. */
import type { Results } from '../../../kernels/routine/routine.js';
import type { Ledger } from '../../is2/ledger.js';
import { concatenate } from '../../numerics/linear.js';
import { latticeStep } from '../../numerics/quasi-random.js';
import type { Random } from '../../numerics/random.js';
import type { HierarchyKernels } from './kernels.js';
import { ESTIMATE, latticeSize, OPTION, UNIT } from './particles.js';
import { type Site, siteTables } from './site.js';

/** The mixture that particles come from, apart from the sites. */
export interface ParticleMix {
  /** Of the population's own normal. */
  priorShare: number;
  /** It rises up to this at a θ where the sites promise little. */
  mostPriorShare?: number;
  /** Of each site's particles that have the tails of a t. */
  tailShare: number;
  /** What the sites get at least, divided among them. */
  leastShare: number;
  /** True gives pseudo-random pairs in place of a lattice. They are still stratified over the components. */
  independent?: boolean;
}

/** How the particles of some units are drawn. A unit is a subject in one class. */
export interface ParticlePlan {
  /** The first of the units, which is a subject's first; 0 if missing. */
  first?: number;
  /** For each unit. */
  sites: Site[][];
  pairs: Int32Array;
  mix: ParticleMix;
  level: number;
  /** True takes the level's error out of each estimate. */
  corrected?: boolean;
  /** Gives every θ the same particles, so that estimates differ little by chance. Never for draws that count. */
  seed?: Uint32Array;
}

/** Arrays go by subject and then by draw, or by unit and then by draw. */
export interface SubjectEstimates {
  logLikelihoods: Float64Array;
  logSurrogates: Float64Array;
  /** Of the log estimates, as if their pairs were independent. */
  variances: Float64Array;
  /** By unit: the share of its class in its subject's estimate. */
  classShares: Float64Array;
  results: Results;
}

export interface Request {
  /** For each draw of θ, its terms. */
  terms: Float64Array[];
  /** Equal seeds give equal particles. */
  seeds: Uint32Array;
  /** [draws, units, lattice size]: shifts of the lattices in place of the seeds', at the exact level. */
  shifts?: Float64Array;
  /** Only these, counted from the plan's first. */
  subjects?: number[];
  /** A further result: a posterior draw of each unit's w, or the sites' moments. */
  also?: 'w' | 'moments';
}

/** In the moments, no particle counts for more than this power of their number. */
const TRUNCATION = 0.5;

export const requestFor = (terms: Float64Array[], random: Random): Request => ({
  terms,
  seeds: random.seeds(terms.length),
});

/** For each of the plan's units, the operations that a pair of particles takes. */
export async function pairOperations(
  kernels: HierarchyKernels,
  { first = 0, sites, level }: ParticlePlan,
): Promise<Float64Array> {
  const { classes, varying } = kernels.population;
  const likelihoods = await kernels.operations(level);
  const perSite = 2 * varying ** 2 + 10 * varying + 80;
  return Float64Array.from(
    sites,
    ({ length }, i) =>
      2 * likelihoods[Math.floor((first + i) / classes)] +
      (length + 1) * perSite +
      80 * varying +
      200,
  );
}

async function launch(
  kernels: HierarchyKernels,
  plan: ParticlePlan,
  request: Request,
  subjects: number[],
  ledger: Ledger,
): Promise<Results> {
  const { population } = kernels;
  const { classes, varying } = population;
  const { first = 0, pairs, mix, level } = plan;
  const { terms, seeds, shifts, also } = request;
  const { tables, offsets } = siteTables(population, plan.sites, first);
  const operations = await pairOperations(kernels, plan);
  const width = UNIT.step + latticeSize(varying);
  const units = new Float64Array(subjects.length * classes * width);
  for (let part = 0; part * width < units.length; part++) {
    const i = subjects[Math.floor(part / classes)] * classes + (part % classes);
    const subject = Math.floor((first + i) / classes);
    units.set(
      [subject, part % classes, tables.ranges[2 * i], tables.ranges[2 * i + 1], pairs[i]],
      part * width,
    );
    if (varying) units.set(latticeStep(pairs[i], latticeSize(varying)), part * width + UNIT.step);
    ledger.operations += terms.length * (varying ? pairs[i] + 1 : 0.5) * operations[i];
    ledger.trialEvaluations +=
      terms.length * (varying ? 2 * pairs[i] : 1) * kernels.rows(level)[subject];
  }
  const chosen = {
    ...mix,
    moments: also === 'moments',
    pick: also === 'w',
    mostWeight: (2 * pairs[0] * terms.length) ** TRUNCATION,
  };
  const options = new Float64Array(Object.keys(OPTION).length);
  for (const [name, at] of Object.entries(OPTION))
    options[at] = Number(chosen[name as keyof typeof OPTION] ?? 0);
  return (await (shifts ? kernels.heldParticles() : kernels.particles(level))).run({
    lanes: terms.length,
    parts: subjects.length * classes,
    tables: { ...tables, units, options },
    inputs: { terms: concatenate(terms), ...(shifts && { shifts }) },
    seeds: varying ? seeds : undefined,
    offsets,
    results: also ? ['estimate', also] : ['estimate'],
  });
}

/**
 * The log of the exact likelihood over the level's, at particles that were picked by their weights. An
 * estimate times this ratio is unbiased for the exact likelihood, at the price of one exact evaluation.
 */
async function logCorrections(
  kernels: HierarchyKernels,
  { level, first = 0 }: ParticlePlan,
  subjects: number[],
  picked: Float64Array,
  ledger: Ledger,
): Promise<Float64Array> {
  const { classes, size } = kernels.population;
  const owners = subjects.map((subject) => first / classes + subject);
  const each = picked.length / size / subjects.length;
  const [exact, rough] = await Promise.all(
    [0, level].map(async (own) => {
      const operations = await kernels.operations(own);
      for (const subject of owners) ledger.operations += each * operations[subject];
      return (await kernels.logLikelihoods(own, ledger)).values(owners, picked);
    }),
  );
  // Where no particle has any likelihood, the estimate is zero and stays so.
  return exact.map((value, at) => (rough[at] > -Infinity ? value - rough[at] : 0));
}

export async function estimateSubjects(
  kernels: HierarchyKernels,
  plan: ParticlePlan,
  request: Request,
  ledger: Ledger,
): Promise<SubjectEstimates> {
  const { population, likelihood } = kernels;
  const { classes, size, varying } = population;
  const { subjects = [...Array(plan.sites.length / classes).keys()] } = request;
  const draws = request.terms.length;
  const also = plan.corrected ? 'w' : request.also;
  const results = await launch(kernels, plan, { ...request, also }, subjects, ledger);
  const estimate = plan.corrected ? Float64Array.from(results.estimate) : results.estimate;
  if (plan.corrected) {
    const picked = Float64Array.from(results.w);
    (await logCorrections(kernels, plan, subjects, picked, ledger)).forEach(
      (logRatio, row) => (estimate[row * ESTIMATE.width] += logRatio),
    );
  }
  const { offsets } = siteTables(population, plan.sites, plan.first);
  const [logLikelihoods, logSurrogates, variances] = [0, 0, 0].map(
    () => new Float64Array(subjects.length * draws),
  );
  const classShares = new Float64Array(classes * logLikelihoods.length).fill(1);

  const shares = new Float64Array(classes);
  /** log Σ odds × exp(entry) over a subject's classes. It leaves their `shares` of that sum. */
  function overClasses(firstRow: number, entry?: number): number {
    let [top, total] = [-Infinity, 0];
    for (let c = 0; c < classes; c++) {
      const from = (firstRow + c * draws) * ESTIMATE.width;
      shares[c] =
        estimate[from + ESTIMATE.logOdds] + (entry === undefined ? 0 : estimate[from + entry]);
      top = Math.max(top, shares[c]);
    }
    if (classes === 1) return top;
    for (let c = 0; c < classes; c++) total += shares[c] = Math.exp(shares[c] - top) || 0;
    for (let c = 0; c < classes; c++) shares[c] = shares[c] / total || 0;
    return top + Math.log(total);
  }

  for (let at = 0; at < logLikelihoods.length; at++) {
    const s = Math.floor(at / draws);
    const subject = (plan.first ?? 0) / classes + subjects[s];
    const firstRow = s * classes * draws + (at % draws);
    for (let c = 0, row = firstRow; c < classes; c++, row += draws) {
      if (estimate[row * ESTIMATE.width] < Infinity) continue;
      const { w } = await launch(kernels, plan, { ...request, also: 'w' }, subjects, ledger);
      throw likelihood.fault(subject, kernels.effectsOf(w.subarray(row * size)));
    }
    const base = offsets[subject] - overClasses(firstRow);
    // With nothing to integrate there are no sites.
    logSurrogates[at] = varying ? base + overClasses(firstRow, ESTIMATE.logSurrogate) : 0;
    logLikelihoods[at] = base + overClasses(firstRow, ESTIMATE.logMean);
    for (let c = 0, row = firstRow; c < classes; c++, row += draws) {
      if (classes > 1) classShares[row] = shares[c];
      variances[at] += classShares[row] ** 2 * estimate[row * ESTIMATE.width + ESTIMATE.variance];
    }
  }
  return { logLikelihoods, logSurrogates, variances, classShares, results };
}

/** From [subjects, draws] to [draws]. */
export function sumSubjects(values: Float64Array, draws: number): Float64Array {
  const sums = new Float64Array(draws);
  for (let at = 0; at < values.length; at++) sums[at % draws] += values[at];
  return sums;
}
