import { logSumExp } from '../../../../kernels/expression/functions.js';
import type { TrialFamily } from '../family.js';

/** A choice with no time. Each response has a probability in proportion to exp(u). */
export const softmax: TrialFamily = {
  name: 'softmax',
  kind: 'choice',
  parameters: { u: { link: 'identity', per: 'accumulator' } },

  logDensity: ({ accumulators: [given, ...others] }) =>
    logSumExp([0, ...others.map(({ u }) => u.sub(given.u))]).neg(),

  simulate({ accumulators }, random) {
    const largest = Math.max(...accumulators.map(({ u }) => u));
    return { response: random.categorical(accumulators.map(({ u }) => Math.exp(u - largest))) };
  },
};
