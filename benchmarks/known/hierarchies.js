/**
 * Hierarchies whose subjects' effects integrate out in closed form, which leaves a double integral.
 * A subject's likelihood of its effect a is Σ weight × N(y | slope × a + shift, noise), or Φ(y × a).
 */
const { expression } = require('../../dist/src/index.js');
const { normalCdf } = require('../../dist/kernels/expression/scalar.js');
const { logSumExp } = require('../../dist/src/numerics/log-sum.js');
const { Random } = require('../../dist/src/numerics/random.js');

const normal = (x, variance) =>
  Math.exp(-(x * x) / (2 * variance)) / Math.sqrt(2 * Math.PI * variance);

/** Each kind gives the traced log likelihood, and its integral over a ~ N(mu, variance). */
function mixture(...given) {
  const parts = given.map((part) => ({ weight: 1, slope: 1, shift: 0, noise: 0.5, ...part }));
  return {
    traced: (a, y) =>
      parts
        .map(({ weight, slope, shift, noise }) =>
          expression
            .logNormalDensity(y.sub(a.mul(slope).add(shift)).div(noise))
            .add(Math.log(weight / noise)),
        )
        .reduce((sum, term) => expression.logAddExp(sum, term)),
    marginal: (y, mu, variance) =>
      parts.reduce(
        (sum, { weight, slope, shift, noise }) =>
          sum + weight * normal(y - slope * mu - shift, slope ** 2 * variance + noise ** 2),
        0,
      ),
  };
}

const probit = {
  traced: (a, y) => expression.logNormalCdf(a.mul(y)),
  marginal: (y, mu, variance) => normalCdf((y * mu) / Math.sqrt(1 + y * y * variance)),
};

/** Under the default priors, μ ~ N(0, 1) and σ ~ half-t(2), by the trapezoid rule in μ and log σ. */
function logEvidence({ marginal }, ys) {
  const terms = [];
  for (let logSd = -11; logSd < 10; logSd += 0.1) {
    const variance = Math.exp(2 * logSd);
    const mass = (0.1 * Math.sqrt(variance / 2)) / (1 + variance / 2) ** 1.5;
    for (let mu = -6; mu < 6; mu += 0.02) {
      const logPrior = Math.log(0.02 * normal(mu, 1) * mass);
      terms.push(ys.reduce((sum, y) => sum + Math.log(marginal(y, mu, variance)), logPrior));
    }
  }
  return logSumExp(terms);
}

/**
 * One effect for each list of observations, and `idle` more that no trial informs. An effect's own
 * prior is the same however many others there are. So the evidence is a sum over the lists, if there
 * is one list or the effects are independent.
 */
function hierarchy(kind, lists, idle = 0) {
  const informed = lists.map((_, d) => `a${d}`);
  const names = [...informed, ...Array.from({ length: idle }, (_, d) => `idle${d}`)];
  const model = {
    family: {
      name: 'known',
      kind: 'boundaries',
      parameters: Object.fromEntries(names.map((name) => [name, { link: 'identity' }])),
      columns: informed.map((name) => `y${name}`),
      logDensity: ({ parameters, columns }) =>
        expression.sum(informed.map((name) => kind.traced(parameters[name], columns[`y${name}`]))),
    },
    data: lists[0].map((_, subject) => ({
      subject,
      rt: 1,
      response: subject % 2,
      ...Object.fromEntries(informed.map((name, d) => [`y${name}`, lists[d][subject]])),
    })),
    responses: [0, 1],
    parameters: Object.fromEntries(names.map((name) => [name, '~ 1'])),
    ...(lists.length > 1 && { covariance: 'diagonal' }),
  };
  return { model, truth: () => lists.reduce((sum, ys) => sum + logEvidence(kind, ys), 0) };
}

const sample = (count, mean, sd) =>
  Array.from(new Random(['known', count, mean, sd]).normals(count), (z) => mean + sd * z);

const plain = mixture({});
const precise = mixture({ noise: 0.1 });
const flat = { traced: (a) => a.mul(0), marginal: () => 1 };
/** Each subject's effect may have either sign. */
const mirror = (weight) =>
  mixture({ weight: 1 - weight, noise: 0.1 }, { weight, slope: -1, noise: 0.1 });
const outliers = mixture({ weight: 0.9, noise: 0.2 }, { weight: 0.1, noise: 2 });
/** A contaminant: with this probability an observation says nothing of the effect. */
const floored = mixture({ weight: 0.95, noise: 0.1 }, { weight: 0.05, slope: 0, noise: 3 });
const hidden = mixture({ weight: 0.7, noise: 0.1 }, { weight: 0.3, shift: 1.5, noise: 0.1 });
const alike = [0.41, 0.39, 0.4, 0.42, 0.38, 0.4];

const easy = {
  'normal-6': hierarchy(plain, [sample(6, 0.5, 1)]),
  'normal-20': hierarchy(plain, [sample(20, 0.5, 1)]),
  'normal-100': hierarchy(plain, [sample(100, 0.5, 1)]),
  'precise-12': hierarchy(precise, [sample(12, -0.5, 0.6)]),
  'three-effects': hierarchy(
    precise,
    [0, 0.5, -1].map((mean) => sample(15, mean, 0.7)),
  ),
};

const hard = {
  'funnel-6': hierarchy(plain, [alike]),
  'funnel-30': hierarchy(plain, [sample(30, 0.4, 0.45)]),
  'funnel-two-effects': hierarchy(plain, [alike, sample(6, 0, 0.3)]),
  'funnel-idle-effects': hierarchy(plain, [sample(6, 0.5, 1)], 3),
  'flat-1': hierarchy(flat, [[0, 0, 0, 0]]),
  'flat-3': hierarchy(flat, [[0, 0, 0, 0]], 2),
  'one-subject': hierarchy(plain, [[0.8]]),
  'far-from-prior': hierarchy(plain, [sample(6, 30, 3)]),
  'one-sided': hierarchy(probit, [[2, 2, -2, 2, 2, 2, -2, 2]]),
  'one-sided-unanimous': hierarchy(probit, [[3, 3, 3, 3, 3, 3]]),
  'heavy-tailed-trials': hierarchy(outliers, [[...sample(9, 0, 0.4), 4]]),
  'floored-trials': hierarchy(floored, [[...sample(7, 0.3, 0.3), -2.5]]),
  'mirror-even': hierarchy(mirror(0.5), [sample(6, 1, 0.2)]),
  'mirror-minor': hierarchy(mirror(0.34), [sample(5, 1, 0.2)]),
  'mirror-subjects': hierarchy(mirror(0.3), [[1.1, 0.9, 1.3, -1, 0.7]]),
  'hidden-subject-modes': hierarchy(hidden, [[...sample(6, 0, 0.2), 1.5, 1.6]]),
};

module.exports = { easy, hard, hierarchy, mixture, sample };
