/**
 * Regressions y = a + b x + noise under each kind of pooling, beside their exact evidence. It runs
 * outside jest's sandbox, in which whole estimates are several times slower.
 */
const { estimate, expression } = require('../../dist/src/index.js');
const { normalCdf } = require('../../dist/kernels/expression/scalar.js');
const { cholesky, dot, logDiagonal, solveLower } = require('../../dist/src/numerics/linear.js');
const { logSumExp } = require('../../dist/src/numerics/log-sum.js');
const { Random } = require('../../dist/src/numerics/random.js');

const NOISE = 0.6;
const random = new Random(['pooling']);
const data = [0.9, -0.2, 0.5, 1.4, 0.1].flatMap((intercept, subject) =>
  [-1, 0, 0.5, 1.5].map((x, trial) => ({
    subject,
    age: subject / 2 - 1,
    x,
    y: intercept + 0.7 * x + NOISE * random.normal(),
    response: trial % 2,
  })),
);

/** The slope comes first, so that sharing it changes the order of the effects inside the estimator. */
const model = ({ parameters, ...keys }) => ({
  family: {
    name: 'regression',
    kind: 'choice',
    parameters: { b: { link: 'identity' }, noise: { constant: NOISE }, a: { link: 'identity' } },
    columns: ['x', 'y'],
    logDensity: ({ parameters: { a, b, noise }, columns: { x, y } }) =>
      expression.logNormalDensity(y.sub(a).sub(b.mul(x)).div(noise)).sub(expression.log(noise)),
  },
  data,
  parameters: { b: '~ 1', a: '~ 1', ...parameters },
  priors: { mu: { b: { mean: 0, sd: 2 } }, ...keys.priors },
  ...Object.fromEntries(Object.entries(keys).filter(([key]) => key !== 'priors')),
});

/** The normal density of the rows, given the covariance of any two of their means. */
function logNormal(rows, covariance, { noise = NOISE, slope = 0 } = {}) {
  const entries = rows.flatMap((p) => rows.map((q) => covariance(p, q) + (p === q) * noise ** 2));
  const lower = cholesky(Float64Array.from(entries), rows.length);
  const z = solveLower(
    lower,
    Float64Array.from(rows, ({ x, y }) => y - slope * x),
  );
  return -(dot(z, z) + rows.length * Math.log(2 * Math.PI)) / 2 - logDiagonal(lower, rows.length);
}

/** The covariance that a ~ N(0, 1) and b ~ N(0, 2²) give. */
const common = (p, q) => 1 + 4 * p.x * q.x;
const withSpread = (sd) => (p, q) => common(p, q) + (p.subject === q.subject) * sd ** 2;

/** log ∫ exp f, by the midpoint rule. */
function logIntegral(f, low, high, count) {
  const step = (high - low) / count;
  const values = Array.from({ length: count }, (_, i) => f(low + (i + 0.5) * step));
  return logSumExp(values) + Math.log(step);
}

const logStandard = (z) => -(z * z + Math.log(2 * Math.PI)) / 2;
const overNormal = (f) => logIntegral((z) => logStandard(z) + f(z), -5, 5, 100);
const overSd = (logPrior, f) =>
  logIntegral((logSd) => logSd + logPrior(Math.exp(logSd)) + f(Math.exp(logSd)), -10, 6, 64);
const logHalfT = (sd) => -Math.log(2) / 2 - 1.5 * Math.log1p(sd ** 2 / 2);
const logHalfNormal = (scale) => (sd) => Math.log(2 / scale) + logStandard(sd / scale);

const subjects = [0, 1, 2, 3, 4].map((j) => data.filter(({ subject }) => subject === j));
const alone = subjects.map((rows) => logNormal(rows, common));

const cases = {
  shared: [{ shared: ['b'] }, overSd(logHalfT, (sd) => logNormal(data, withSpread(sd)))],
  sharedNoise: [
    { parameters: { noise: '~ 1' }, shared: ['b', 'noise'] },
    overNormal((z) =>
      overSd(logHalfT, (sd) => logNormal(data, withSpread(sd), { noise: Math.exp(z) })),
    ),
  ],
  halfNormal: [
    {
      shared: ['b'],
      covariance: 'diagonal',
      priors: { covariance: { distribution: 'half-normal', scale: 0.2 } },
    },
    overSd(logHalfNormal(0.2), (sd) => logNormal(data, withSpread(sd))),
  ],
  full: [{ pooling: 'full' }, logNormal(data, common)],
  fullGroups: [
    { pooling: 'full', groups: { a: '~ numeric(age)' } },
    logNormal(data, (p, q) => common(p, q) + p.age * q.age),
  ],
  bounded: [
    { pooling: 'full', links: { b: { between: [0.5, 3] } }, priors: { mu: {} } },
    overNormal((z) => logNormal(data, () => 1, { slope: 0.5 + 2.5 * normalCdf(z) })),
  ],
  none: [{ pooling: 'none' }, alone.reduce((a, b) => a + b)],
};

/** The posterior mean of a is Cov(a, y) Cov(y)⁻¹ y, which is the slope of log p(y − t) at t = 0. */
function meanIntercept(rows) {
  const shifted = (t) =>
    logNormal(
      rows.map((row) => ({ ...row, y: row.y - t })),
      common,
    );
  return (shifted(1) - shifted(-1)) / 2;
}

(async () => {
  const results = {};
  for (const [name, [keys, truth]] of Object.entries(cases)) {
    const result = await estimate(model(keys), { threads: 1, device: 'cpu', targetSe: 0.02 });
    results[name] = { ...result, draws: undefined, truth };
  }
  process.stdout.write(JSON.stringify({ results, alone, intercepts: subjects.map(meanIntercept) }));
})();
