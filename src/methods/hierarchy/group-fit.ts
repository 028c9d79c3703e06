import type { Kernel } from '../../../kernels/device.js';
import { conditionalMean } from '../../populations/normal/gibbs.js';
import type { Theta } from '../../populations/normal/prior.js';
import type { Structure } from '../../populations/normal/structure.js';
import { diagonalMatrix, logDiagonal, moments, ridgedCholesky } from '../../numerics/linear.js';
import { spreadRows } from '../../numerics/select.js';
import { fitCharted } from '../../proposals/charts/fit.js';
import { type GroupBlend, groupProposal } from '../../proposals/group.js';
import { type ChainDraws, thetasOf } from './sampling.js';

export type GroupDraws = Omit<ChainDraws, 'subjects'>;

export interface GroupFit {
  draws: GroupDraws;
  heldOut: Theta[];
  /** [subjects, effects]: roughly the posterior means. */
  effects: Float64Array;
  conjugates: number;
}

/** The heavy-tailed part always keeps this share, so that it covers what the other misses. */
const LEAST_MIXTURE_SHARE = 0.15;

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
  input: GroupFit,
): Promise<GroupBlend> {
  const { draws, heldOut, conjugates } = input;
  const { effects: size, subjects, pairs } = structure;
  const noise = moments(draws.meanEffects, size).covariance.map((value) => subjects * value);
  // How much of the subjects' own uncertainty Σ takes away.
  const narrowness = ({ covariance }: Theta): number => {
    const [total, own] = [covariance.map((value, i) => value + noise[i]), covariance].map(
      (matrix) => logDiagonal(ridgedCholesky(matrix, size), size),
    );
    return total - own;
  };
  // With so high a precision this is least squares, and the prior only breaks ties.
  const sharp = diagonalMatrix(structure.prior.scales.map((scale) => 1e6 / scale ** 2));
  const centre = conditionalMean(structure.prior, sharp, input.effects).mean;
  const { chart, mixture } = fitCharted(structure, {
    thetas: thetasOf(draws, size),
    heldOut,
    centre,
    noise,
    narrowness,
  });
  const blend = {
    chart,
    mixture,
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
