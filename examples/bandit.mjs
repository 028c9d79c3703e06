/** The probability of choosing the first of two options, given their learnt values. */
const first = (values, sharpness) => 1 / (1 + Math.exp(sharpness * (values[1] - values[0])));

/** Learning by the delta rule. Each trial depends on those before it, so it is no trial density. */
export default {
  name: 'delta-rule',
  effects: { rate: 'probit', sharpness: 'log' },
  outcomes: ['choice'],
  columns: ['pays1', 'pays2'],

  logLikelihood({ choice, pays1, pays2 }, { rate, sharpness }) {
    const values = [0.5, 0.5];
    let total = 0;
    for (let i = 0; i < choice.length; i++) {
      const k = choice[i] - 1;
      total += Math.log(first(values, k ? -sharpness : sharpness));
      values[k] += rate * ((k ? pays2 : pays1)[i] - values[k]);
    }
    return total;
  },

  simulate({ pays1, pays2 }, { rate, sharpness }, random) {
    const values = [0.5, 0.5];
    const choice = pays1.map((_, i) => {
      const k = random.uniform() < first(values, sharpness) ? 0 : 1;
      values[k] += rate * ((k ? pays2 : pays1)[i] - values[k]);
      return k + 1;
    });
    return { choice };
  },
};
