import { expression, type TrialFamily } from 'is-squared';

const { exp, log, select, sum } = expression;

/** Each accumulator finishes at t0 plus a Weibull time, with survivor exp(−(rate t)^shape). */
export default {
  name: 'weibull-race',
  kind: 'race',
  parameters: { rate: {}, shape: {}, t0: { per: 'trial', onset: true } },

  // The winner's hazard, times everyone's survivor. The winner comes first.
  logDensity({ accumulators, parameters, rt }) {
    const t = rt.sub(parameters.t0);
    const logPowers = accumulators.map(({ rate, shape }) => log(rate.mul(t)).mul(shape));
    const logHazard = log(accumulators[0].shape.div(t)).add(logPowers[0]);
    return select(t.greater(0), logHazard.sub(sum(logPowers.map(exp))), -Infinity);
  },

  simulate({ accumulators, parameters }, random) {
    const times = accumulators.map(
      ({ rate, shape }) => (-Math.log(random.uniform())) ** (1 / shape) / rate,
    );
    const first = Math.min(...times);
    return { response: times.indexOf(first), rt: parameters.t0 + first };
  },
} satisfies TrialFamily;
