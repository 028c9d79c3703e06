/**
 * Own estimators. The likelihood is a normalised posterior over its prior, times noise with a mean
 * of 1, so the log evidence is 0.
 */
const { logAddExp } = require('../../dist/src/numerics/log-sum.js');
const { logNormalDensity } = require('../../dist/src/numerics/special.js');

const PRIOR_SCALE = 3;
const logCauchy = (x, scale) => -Math.log(Math.PI * scale * (1 + (x / scale) ** 2));
const total = (values) => values.reduce((sum, value) => sum + value, 0);

/** @param logNoise Takes the number of particles and a Random. */
function estimator(size, logPosterior, logNoise = () => 0) {
  const names = Array.from({ length: size }, (_, d) => `x${d}`);
  const logPrior = (theta) => total(names.map((name) => logCauchy(theta[name], PRIOR_SCALE)));
  const family = {
    parameters: Object.fromEntries(names.map((name) => [name, {}])),
    logPrior,
    drawPrior: (random) =>
      Object.fromEntries(
        names.map((name) => [name, (PRIOR_SCALE * random.normal()) / random.normal()]),
      ),
    logLikelihood: (theta, { particles, random }) =>
      logPosterior(names.map((name) => theta[name])) -
      logPrior(theta) +
      logNoise(particles, random),
  };
  return { model: { family }, truth: () => 0 };
}

const normal = (xs) => total(xs.map((x, d) => logNormalDensity(x, d ? 0.8 * xs[d - 1] : 1, 0.5)));
const twoModes = (minor, distance, sd) => (xs) =>
  logAddExp(
    Math.log(1 - minor) + total(xs.map((x) => logNormalDensity(x, distance, 0.3))),
    Math.log(minor) + total(xs.map((x) => logNormalDensity(x, -distance, sd))),
  );
const funnel = ([scale, ...xs]) =>
  logNormalDensity(scale, 0, 1.5) +
  total(xs.map((x) => logNormalDensity(x, 0, Math.exp(Math.min(Math.max(scale / 2, -50), 50)))));

const logNormalNoise = (particles, random) =>
  Math.sqrt(20 / particles) * random.normal() - 10 / particles;
/** The mean of Pareto variables that have no variance. */
function paretoNoise(particles, random) {
  let sum = 0;
  for (let i = 0; i < particles; i++) sum += 0.3 * random.uniform() ** -0.7;
  return Math.log(sum / particles);
}

const easy = {
  'exact-1': estimator(1, normal),
  'exact-5': estimator(5, normal),
  'noisy-2': estimator(2, normal, logNormalNoise),
  skewed: estimator(1, ([x]) => 3 * x - Math.exp(x) - Math.LN2),
};

const hard = {
  cauchy: estimator(2, (xs) => total(xs.map((x) => logCauchy(x, 0.5)))),
  banana: estimator(2, ([x, y]) => logNormalDensity(x, 0, 1) + logNormalDensity(y, x * x, 0.3)),
  'funnel-estimator': estimator(4, funnel),
  'mirror-estimator': estimator(2, twoModes(0.034, 2, 0.3)),
  'hidden-narrow-mode': estimator(1, twoModes(0.3, 3, 0.05)),
  'heavy-tailed-noise': estimator(1, normal, paretoNoise),
};

module.exports = { easy, hard };
