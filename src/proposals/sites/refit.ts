/** One round of expectation propagation for some units, which also measures how well they do now. */
import type { Ledger } from '../../is2/ledger.js';
import { eigen } from '../../numerics/eigen.js';
import { largest } from '../../numerics/log-sum.js';
import type { Random } from '../../numerics/random.js';
import {
  estimateSubjects,
  pairOperations,
  type ParticlePlan,
  requestFor,
  sumSubjects,
} from './estimate.js';
import type { HierarchyKernels } from './kernels.js';
import { ESTIMATE } from './particles.js';
import {
  blendMoments,
  type Moments,
  momentsWidth,
  MOST_SITES,
  moveSite,
  readMoments,
  siteTables,
  varyingOnly,
  type Site,
} from './site.js';

export interface Refit {
  plan: ParticlePlan;
  /** The level of the draws that count, whose cost is reported. */
  finalLevel: number;
  /** The terms of some θ. Each is weighed twice. */
  terms: Float64Array[];
  /** Terms that are weighed once, and only for the sites' sake. */
  extra: Float64Array[];
  /** How far the sites move towards what this round's particles say, up to 1. */
  trust: number;
  /** False if the sites serve the particles only. They then keep what Laplace says of shared entries. */
  surrogate: boolean;
  /** For each unit: its worst site is split in two if its misfit adds more than this to a weight's relative variance. */
  splitAbove: number[];
}

export interface Refitted {
  sites: Site[][];
  /** For each unit: the variance that it adds to log p̂(y | θ), times its pairs. */
  noise: Float64Array;
  /** For each unit, the operations that a pair takes. */
  operations: Float64Array;
  /** [2, draws]: log p̂ less the log surrogate, summed over the subjects. */
  residuals: Float64Array;
}

/** A log weight further under 0 has a square that float32 soon loses. */
const UNDERFLOW = 20;

/** In standard deviations, how far the halves of a split site lie from its centre. */
const OFFSET = 0.6;

/** Two sites side by side along the widest axis, where a ridge bends most. Their sum is much like the one. */
function split(site: Site, { covariance }: Moments, varying: number, ledger: Ledger): Site[] {
  const size = site.centre.length;
  const { values, vectors } = eigen(covariance, size);
  const widest = values.indexOf(Math.max(...values));
  const axis = vectors
    .slice(widest * size, (widest + 1) * size)
    .map((entry) => entry * Math.sqrt(values[widest]));
  const from = { mass: 1, support: 0, mean: new Float64Array(size), covariance };
  const narrowed = covariance.map(
    (entry, i) => entry - OFFSET ** 2 * axis[i % size] * axis[Math.floor(i / size)],
  );
  return [-OFFSET, OFFSET].map((offset) =>
    moveSite(
      site,
      from,
      { ...from, mass: 0.5, mean: axis.map((v) => v * offset), covariance: narrowed },
      varying,
      ledger,
    ),
  );
}

/** The square of the gap between two log estimates. One that missed the posterior must not count for all. */
export const noiseOf = (gap: number): number => (Math.abs(gap) < 3 ? gap ** 2 : 9);

export async function refitSites(
  kernels: HierarchyKernels,
  { plan, finalLevel, terms, extra, surrogate: whole, trust, splitAbove }: Refit,
  random: Random,
  ledger: Ledger,
): Promise<Refitted> {
  const { population } = kernels;
  const { size, varying } = population;

  const fitted = whole ? size : varying;
  const draws = terms.length;
  const lanes = 2 * draws + extra.length;
  const request = {
    ...requestFor([...terms, ...terms, ...extra], random),
    also: 'moments' as const,
  };
  const found = await estimateSubjects(kernels, plan, request, ledger);
  const { estimate, moments } = found.results;

  const noise = Float64Array.from(plan.pairs, (pairs, i) => {
    let sum = 0;
    for (let row = lanes * i; row < lanes * i + draws; row++) {
      const gap = estimate[row * ESTIMATE.width] - estimate[(row + draws) * ESTIMATE.width];
      const share = Math.max(found.classShares[row], found.classShares[row + draws]);
      sum += share ** 2 * noiseOf(gap);
    }
    return (pairs * sum) / (2 * draws);
  });

  const width = momentsWidth(size);
  const { offsets } = siteTables(population, plan.sites, plan.first);
  const gaps = found.logLikelihoods.map((value, at) => value - found.logSurrogates[at]);
  const sites = plan.sites.map((own, i) => {
    // Where the sites promise far more than any particle found, the weights underflow and cannot say how much.
    const first = lanes * Math.floor(i / population.classes);
    const excessive = Math.min(
      0,
      largest(gaps.subarray(first, first + lanes).map((gap) => gap || -Infinity)),
    );
    if (excessive < -UNDERFLOW && excessive > -Infinity)
      return own.map((site) => ({ ...site, logHeight: site.logHeight + excessive }));
    let ceiling = own[0].ceiling ?? -Infinity;
    const offset = offsets[Math.floor(((plan.first ?? 0) + i) / population.classes)];
    for (let row = lanes * i; row < lanes * (i + 1); row++)
      ceiling = Math.max(
        ceiling,
        offset + estimate[row * ESTIMATE.width + ESTIMATE.logBest] || -Infinity,
      );
    const moved = own.map((old, k) => {
      const site = { ...old, ceiling };
      const at = (i * MOST_SITES + k) * width;
      const both = [at, at + width / 2].map((from) => readMoments(moments.subarray(from), size));
      const [posterior, surrogate] = whole
        ? both
        : both.map((own) => varyingOnly(own, both[1], varying));
      const wanted = blendMoments(surrogate, posterior, trust);
      // The sums of a population far out in its prior can overflow float32.
      if (!(surrogate.support > 3 * size && wanted.covariance.every(Number.isFinite)))
        return { site };
      // What its particles add to the variance, beyond what they would if the site were right.
      const excess = posterior.mass ** 2 * (1 / posterior.support - 1 / surrogate.support);
      return { site: moveSite(site, surrogate, wanted, fitted, ledger), wanted, excess };
    });
    const worst = moved.reduce((a, b) =>
      (b.excess ?? -Infinity) > (a.excess ?? -Infinity) ? b : a,
    );
    const excess = moved.reduce((sum, one) => sum + (one.excess || 0), 0);
    const mass = moved.reduce((sum, one) => sum + (one.wanted?.mass ?? 0), 0);
    const misfit = (2 * plan.pairs[i] * lanes * excess) / mass ** 2;
    const splits = misfit > splitAbove[i] && own.length < MOST_SITES && worst.wanted;
    return moved.flatMap((one) =>
      splits && one === worst ? split(one.site, one.wanted!, fitted, ledger) : one.site,
    );
  });
  const residuals = sumSubjects(gaps, lanes).slice(0, 2 * draws);
  const operations = await pairOperations(kernels, { ...plan, sites, level: finalLevel });
  return { sites, noise, residuals, operations };
}
