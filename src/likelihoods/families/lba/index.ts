import { InputError } from '../../../errors.js';
import type { TrialFamily } from '../family.js';
import { standardise } from './accumulator.js';
import { exactLogDensity, exactLogSurvivor } from './exact.js';
import { paperLogDensity } from './paper.js';
import { simulate } from './simulate.js';

/**
 * The linear ballistic accumulator (Brown and Heathcote, 2008). Each accumulator starts uniformly
 * on [0, A] and rises to b = A + B at a drift drawn from N(v, s²); t0 is added to its time.
 */
export const lba: TrialFamily = {
  name: 'lba',
  kind: 'race',
  parameters: {
    b: {},
    B: { insteadOf: 'b' },
    A: {},
    v: {},
    s: { constant: 1, aliases: ['sv'] },
    t0: { onset: true },
  },
  conventions: { drift: ['normal', 'truncated', 'renormalised'], density: ['exact', 'paper'] },

  logDensity({ accumulators, rt, conventions: { drift, density } }) {
    const standardised = accumulators.map(standardise);
    if (density !== 'paper') return exactLogDensity(standardised, rt, drift);
    if (drift !== 'normal') {
      throw new InputError(
        `"density: paper" has normal drifts, so it cannot go with "drift: ${drift}". Remove one of the two.`,
      );
    }
    return paperLogDensity(standardised, rt);
  },

  logSurvivor({ accumulators, rt, conventions: { drift, density } }) {
    if (density !== 'paper') return exactLogSurvivor(accumulators.map(standardise), rt, drift);
    throw new InputError(
      '"density: paper" is not a probability density, so it has no chance of an omission or of a ' +
        'window. Use "density: exact".',
    );
  },

  simulate,

  start({ fastest, median, constants }) {
    const { s = 1, t0 = 0.7 * fastest } = constants;
    const time = Math.max(median - t0, 0.1 * median);
    // The distance that a typical drift covers in the median decision time.
    const distance = (constants.v > 0 ? constants.v : 2 * s) * time;
    const { A = 0.5 * (constants.b ?? distance) } = constants;
    const { b = A + (constants.B ?? 0.75 * distance) } = constants;
    return { A, b, B: b - A, v: Math.max(b - A / 2, 0.1 * distance) / time, s, t0 };
  },

  improper: ({ density }) =>
    density === 'paper'
      ? '"density: paper" reproduces the published numerics, which are not a probability density. ' +
        'Use "density: exact" for anything but checking the published figures.'
      : undefined,

  passable: ({ density }) => density === 'paper',
};
