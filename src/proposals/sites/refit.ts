/** One round of expectation propagation for some units, which also measures how well they do now. */
import type { Ledger } from '../../is2/ledger.js';
import { eigen } from '../../numerics/eigen.js';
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
  varyingOnly,
  type Site,
} from './site.js';

export interface Refit {
  plan: ParticlePlan;
  /** The terms of some θ. Each is weighed twice. */
  terms: Float64Array[];
  /** How far the sites move towards what this round's particles say, up to 1. */
  trust: number;
  /** False if the sites serve the particles only. They then keep what Laplace says of shared entries. */
  surrogate: boolean;
  /** For each unit, the noise above which its heaviest site is split in two. */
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

export async function refitSites(
  kernels: HierarchyKernels,
  { plan, terms, surrogate: whole, trust, splitAbove }: Refit,
  random: Random,
  ledger: Ledger,
): Promise<Refitted> {
  const { population } = kernels;
  const { size, varying } = population;

  const draws = terms.length;
  const request = { ...requestFor([...terms, ...terms], random), also: 'moments' as const };
  const found = await estimateSubjects(kernels, plan, request, ledger);
  const { estimate, moments } = found.results;

  const noise = Float64Array.from(plan.pairs, (pairs, i) => {
    let sum = 0;
    for (let row = 2 * draws * i; row < 2 * draws * i + draws; row++) {
      const gap = estimate[row * ESTIMATE.width] - estimate[(row + draws) * ESTIMATE.width];
      const share = Math.max(found.classShares[row], found.classShares[row + draws]);
      sum += share ** 2 * (Math.abs(gap) < 3 ? gap ** 2 : 9);
    }
    return (pairs * sum) / (2 * draws);
  });

  const width = momentsWidth(size);
  const sites = plan.sites.map((own, i) => {
    const moved = own.map((site, k) => {
      const at = (i * MOST_SITES + k) * width;
      const both = [at, at + width / 2].map((from) => readMoments(moments.subarray(from), size));
      const [posterior, surrogate] = whole
        ? both
        : both.map((own) => varyingOnly(own, both[1], varying));
      if (!(surrogate.support > 3 * size)) return { site };
      const wanted = blendMoments(surrogate, posterior, trust);
      return { site: moveSite(site, surrogate, wanted, varying, ledger), wanted };
    });
    const heaviest = moved.reduce((a, b) =>
      (b.wanted?.mass ?? 0) > (a.wanted?.mass ?? 0) ? b : a,
    );
    const splits = noise[i] > splitAbove[i] && own.length < MOST_SITES && heaviest.wanted;
    return moved.flatMap((one) =>
      splits && one === heaviest ? split(one.site, one.wanted!, varying, ledger) : one.site,
    );
  });
  const residuals = sumSubjects(
    found.logLikelihoods.map((value, at) => value - found.logSurrogates[at]),
    2 * draws,
  );
  return { sites, noise, residuals, operations: await pairOperations(kernels, { ...plan, sites }) };
}
