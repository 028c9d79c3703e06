/** Hierarchies of one effect, whose evidence is a double integral. Benchmarks use them too. */
const { expression } = require('../../dist/src/index.js');

const NOISE = 0.5;
const normal = (x, variance) =>
  Math.exp(-(x * x) / (2 * variance)) / Math.sqrt(2 * Math.PI * variance);

/** Each subject's y is its effect plus noise. With a `twin`, the effect may also be −y. */
const model = (ys, twin = 0, noise = NOISE) => ({
  family: {
    name: 'normal',
    kind: 'boundaries',
    parameters: { a: { link: 'identity' } },
    columns: ['y'],
    logDensity: ({ parameters: { a }, columns: { y } }) =>
      expression.logAddExp(
        expression.logNormalDensity(y.sub(a).div(noise)).add(Math.log((1 - twin) / noise)),
        expression.logNormalDensity(y.add(a).div(noise)).add(Math.log(twin / noise)),
      ),
  },
  data: ys.map((y, subject) => ({ subject, y, rt: 1, response: subject % 2 })),
  parameters: { a: '~ 1' },
});

/** The effects integrate out. μ ~ N(0, 1) and σ ~ half-t(2), on a log scale, go by the midpoint rule. */
function evidence(ys, twin = 0, noise = NOISE) {
  let sum = 0;
  for (let logSd = -12; logSd < 12; logSd += 0.05) {
    const squared = Math.exp(2 * logSd);
    const variance = squared + noise ** 2;
    const mass = (0.05 * Math.sqrt(squared / 2)) / (1 + squared / 2) ** 1.5;
    for (let mu = -5.995; mu < 6; mu += 0.01) {
      const terms = ys.map(
        (y) => (1 - twin) * normal(y - mu, variance) + twin * normal(y + mu, variance),
      );
      sum += terms.reduce((product, term) => product * term, normal(mu, 1)) * mass * 0.01;
    }
  }
  return Math.log(sum);
}

/**
 * The same data beside effects that no trial informs, all correlated. The prior of one effect's
 * variance does not depend on how many there are, so the evidence is the same.
 */
const crowded = (ys, effects) => ({
  family: {
    name: 'crowded',
    kind: 'boundaries',
    parameters: { a: { link: 'identity' }, b: { link: 'log' } },
    columns: ['y', 'seen'],
    logDensity: ({ parameters: { a }, columns: { y, seen } }) =>
      expression.logNormalDensity(y.sub(a).div(NOISE)).sub(Math.log(NOISE)).mul(seen),
  },
  data: ys.flatMap((y, subject) =>
    Array.from({ length: effects - 1 }, (_, d) => ({
      subject,
      y,
      seen: +!d,
      cell: `c${d}`,
      rt: 1,
      response: subject % 2,
    })),
  ),
  parameters: { a: '~ cell', b: '~ 1' },
});

const samples = {
  differing: [1.2, -0.3, 0.8, 2.1, 0.1, -0.9],
  alike: [0.41, 0.39, 0.4, 0.42, 0.38, 0.4],
};

module.exports = { crowded, evidence, model, samples };
