import type { Kernel } from '../../../kernels/device.js';
import type { Theta } from '../../models/hierarchy/prior.js';
import type { Structure } from '../../models/hierarchy/structure.js';
import { eigen, fromEigen } from '../../numerics/eigen.js';
import { average, concatenate, moments } from '../../numerics/linear.js';
import type { Random } from '../../numerics/random.js';
import { type GroupBlend, groupProposal } from '../../proposals/group.js';
import { matrixLogChart } from '../../proposals/matrix-log.js';
import { fitMixture } from '../../proposals/mixture.js';
import { type ChainDraws, thetasOf } from './sampling.js';

export type GroupDraws = Omit<ChainDraws, 'subjects'>;

/** The heavy-tailed part always keeps this share, so that it covers what the other misses. */
const LEAST_MIXTURE_SHARE = 0.15;

/** At most `count` items, evenly spread. */
export function spread<Item>(items: Item[], count: number): Item[] {
  if (items.length <= count) return items;
  return Array.from({ length: count }, (_, i) => items[Math.floor((i * items.length) / count)]);
}

function spreadRows(values: Float64Array, width: number, count: number): Float64Array {
  const rows = spread([...Array(values.length / width).keys()], count);
  return concatenate(rows.map((i) => values.subarray(i * width, (i + 1) * width)));
}

/** The mean of μ, and that of Σ on the scale of its matrix logarithm. */
export function centreOf(thetas: Theta[], size: number): Theta {
  const apply = (matrix: Float64Array, f: (x: number) => number): Float64Array => {
    const { values, vectors } = eigen(matrix, size);
    return fromEigen(vectors, values.map(f));
  };
  const logs = spread(thetas, 200).map(({ covariance }) =>
    apply(covariance, (x) => Math.log(Math.max(x, 1e-300))),
  );
  const covariance = apply(average(logs), Math.exp);
  return {
    mu: average(thetas.map(({ mu }) => mu)),
    covariance: covariance.map((value, i) => (thetas[0].covariance[i] ? value : 0)),
  };
}

/** The conjugate part's share that gives draws which neither part has seen the highest density. */
function bestShare(conjugate: Float64Array, mixture: Float64Array): number {
  let share = 0.5;
  for (let step = 0; step < 30; step++) {
    const odds = (1 - share) / share;
    const members = conjugate.map((value, i) => 1 / (1 + odds * Math.exp(mixture[i] - value)) || 0);
    share = members.reduce((sum, member) => sum + member) / members.length;
  }
  return share < 0.04 ? 0 : Math.min(share, 1 - LEAST_MIXTURE_SHARE);
}

export async function fitGroup(
  structure: Structure,
  kernel: Kernel,
  input: { draws: GroupDraws; heldOut: Theta[]; conjugates: number },
  random: Random,
): Promise<GroupBlend> {
  const { draws, heldOut, conjugates } = input;
  const { effects: size, subjects, pairs } = structure;
  const thetas = thetasOf(draws, size);
  const { mu: centre, covariance: unit } = centreOf(thetas, size);
  const noise = moments(draws.meanEffects, size).covariance.map((value) => subjects * value);
  const chart = { centre, unit, noise };
  const dimension = centre.length + pairs.length;
  const charted = thetas.map(matrixLogChart(structure, chart).fromTheta);
  const points = concatenate(
    charted
      .filter(({ logJacobian }) => !Number.isNaN(logJacobian))
      .map(({ coordinates }) => coordinates),
  );
  const components = Math.max(
    1,
    Math.min(Number(process.env.GK ?? 1), Math.floor(thetas.length / (50 * dimension))),
  );
  const settings = {
    components,
    df: Number(process.env.GDF ?? 20),
    iterations: components > 1 ? 6 : 1,
    shrinkage: 2 * dimension,
  };
  const blend = {
    chart,
    mixture: fitMixture(points, dimension, settings, random).mixture,
    conjugate: {
      means: spreadRows(draws.conjugateMeans, centre.length, conjugates),
      scales: spreadRows(draws.conjugateScales, pairs.length, conjugates),
    },
    conjugateShare: 0.5,
  };
  const { parts } = await groupProposal(structure, blend, kernel).evaluate(heldOut);
  blend.conjugateShare = bestShare(parts.conjugate, parts.mixture);
  if (!blend.conjugateShare) {
    blend.conjugate.means = blend.conjugate.means.slice(0, centre.length);
    blend.conjugate.scales = blend.conjugate.scales.slice(0, pairs.length);
  }
  return blend;
}
