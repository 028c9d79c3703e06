/**
 * Many subjects who differ in their noise, and a model in which they share it, beside its exact evidence.
 * The noise has a floor, so that the noisier subjects' log likelihoods are convex in the shared effect.
 */
const { estimate, expression } = require('../../dist/src/index.js');
const { logSumExp } = require('../../dist/src/numerics/log-sum.js');
const { Random } = require('../../dist/src/numerics/random.js');

const [SUBJECTS, TRIALS] = [150, 30];
const random = new Random(['strained']);
const subjects = Array.from({ length: SUBJECTS }, (_, j) => {
  const [mean, noise] = [0.5 + random.normal(), j % 2 ? 0.5 : 1.4];
  return Array.from({ length: TRIALS }, () => mean + noise * random.normal());
});

const model = {
  family: {
    name: 'floored',
    kind: 'choice',
    parameters: { a: { link: 'identity' }, extra: {} },
    columns: ['y'],
    logDensity({ parameters: { a, extra }, columns: { y } }) {
      const noise = expression.sqrt(extra.square().add(1));
      return expression.logNormalDensity(y.sub(a).div(noise)).sub(expression.log(noise));
    },
  },
  data: subjects.flatMap((ys, subject) => ys.map((y, i) => ({ subject, y, response: i % 2 }))),
  parameters: { a: '~ 1', extra: '~ 1' },
  shared: ['extra'],
};

const sum = (values) => values.reduce((a, b) => a + b);
const logNormal = (x, variance) => -((x * x) / variance + Math.log(2 * Math.PI * variance)) / 2;
const means = subjects.map((ys) => sum(ys) / TRIALS);
const grand = sum(means) / SUBJECTS;

/** The log density of these values around their mean, which leaves that mean's own to the caller. */
const logAround = (values, mean, variance) =>
  sum(values.map((value) => logNormal(value - mean, variance))) -
  logNormal(0, variance / values.length);

function logIntegral(f, low, high, count) {
  const step = (high - low) / count;
  return (
    logSumExp(Array.from({ length: count }, (_, i) => f(low + (i + 0.5) * step))) + Math.log(step)
  );
}

function logGiven(logExtra) {
  const noise = 1 + Math.exp(2 * logExtra);
  const overSd = (sd) => {
    const variance = sd ** 2 + noise / TRIALS;
    const logPrior = -Math.log(2) / 2 - 1.5 * Math.log1p(sd ** 2 / 2);
    return logPrior + logAround(means, grand, variance) + logNormal(grand, 1 + variance / SUBJECTS);
  };
  const within = sum(subjects.map((ys, j) => logAround(ys, means[j], noise)));
  return logNormal(logExtra, 1) + within + logIntegral(overSd, 0, 3, 200);
}

(async () => {
  const results = [];
  for (const seed of [1, 2, 3, 4]) {
    const result = await estimate(model, { threads: 1, device: 'cpu', seed });
    results.push({ ...result, draws: undefined });
  }
  process.stdout.write(JSON.stringify({ results, truth: logIntegral(logGiven, -6, 2, 400) }));
})();
