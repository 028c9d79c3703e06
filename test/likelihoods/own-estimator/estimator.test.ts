import { join } from 'node:path';
import { readTable } from '../../../src/data/read.js';
import { numbers } from '../../../src/data/numbers.js';
import { InputError } from '../../../src/errors.js';
import { logEstimate } from '../../../src/diagnostics/evidence.js';
import { particleFilter } from '../../../src/likelihoods/own-estimator/particle-filter.js';
import { loadModel } from '../../../src/model-file/load.js';
import { logAddExp, logSumExp } from '../../../src/numerics/log-sum.js';
import { Random } from '../../../src/numerics/random.js';
import { logNormalDensity } from '../../../src/numerics/special.js';
import { estimate } from '../../../src/workflows/estimate/index.js';
import { is2 } from '../../support/command.js';
import { namedFiles } from '../../support/scratch.js';
import { projectRoot } from '../../support/shared.js';
import { distance } from '../../support/statistics.js';

const example = (name) => join(projectRoot, 'examples', 'state-space', name);
const series = numbers(readTable(example('series.csv')), 'y');
const exactly = (logMarginalLikelihood) => ({ logMarginalLikelihood, standardError: 0 });

function kalman(phi, sigma, noise) {
  let [mean, variance, logLikelihood] = [0, sigma ** 2 / (1 - phi ** 2), 0];
  for (const y of series) {
    const total = variance + noise ** 2;
    logLikelihood += logNormalDensity(y, mean, Math.sqrt(total));
    mean = phi * (mean + (variance / total) * (y - mean));
    variance = (phi ** 2 * variance * noise ** 2) / total + sigma ** 2;
  }
  return logLikelihood;
}

/** By the midpoint rule over phi and the logs of the two scales. */
function kalmanEvidence(nodes = 40) {
  const grid = (half) => Array.from({ length: nodes }, (_, i) => half * ((2 * i + 1) / nodes - 1));
  const scales = grid(5).map((z) => ({
    value: 0.5 * Math.exp(0.5 * z),
    logWeight: logNormalDensity(z, 0, 1) + Math.log(10 / nodes),
  }));
  const terms = grid(1).flatMap((phi) =>
    scales.flatMap((s) =>
      scales.map((n) => kalman(phi, s.value, n.value) + s.logWeight + n.logWeight),
    ),
  );
  return logSumExp(terms) - Math.log(nodes);
}

test("the particle filter's likelihood has the Kalman filter's as its mean", () => {
  const random = new Random(['filter']);
  const model = {
    steps: series.length,
    initial: () => (0.5 / 0.6) * random.normal(),
    transition: (x) => 0.8 * x + 0.5 * random.normal(),
    logObservation: (x, t) => logNormalDensity(series[t], x, 0.7),
  };
  const estimates = Array.from({ length: 1000 }, () =>
    particleFilter(model, { particles: 40, random }),
  );
  expect(distance(logEstimate(estimates), exactly(kalman(0.8, 0.5, 0.7)))).toBeLessThan(4);
  expect(logEstimate(estimates).standardError).toBeLessThan(0.1);
});

const command = (...args) => JSON.parse(is2(['estimate', ...args, '--json']).stdout);

test("the example's evidence is the Kalman filter's", () => {
  const result = command(example('autoregression.yaml'), '--threads', '1');
  expect(distance(result, exactly(kalmanEvidence()))).toBeLessThan(4);
  expect(result.standardError).toBeLessThanOrEqual(0.05);
  expect(result.diagnostics.logLikelihoodVariance).toBeLessThan(1.5);
});

const file = namedFiles();

test('a module gives the same result on one thread and on two', () => {
  file(
    'own.mjs',
    `export const parameters = { x: { min: 0, max: 1 } };
     export const logPrior = () => 0;
     export const logLikelihood = async ({ x }, { random }) => Math.log(4 * x * random.uniform());`,
  );
  const model = file('own.yaml', 'family: ./own.mjs');
  const [one, two] = ['1', '2'].map((threads) => command(model, '--threads', threads));
  expect(distance(one, exactly(0))).toBeLessThan(4);
  expect([two.run.threads, two.logMarginalLikelihood]).toEqual([2, one.logMarginalLikelihood]);
});

/** An unbiased factor of 1 whose log has the variance γ² / particles. */
const noise = (gamma2, { particles, random }) =>
  Math.sqrt(gamma2 / particles) * random.normal() - gamma2 / particles / 2;

const standard = { parameters: { x: {} }, logPrior: ({ x }) => logNormalDensity(x, 0, 1) };

test('a likelihood of 1 gives 0 on every kind of range', async () => {
  const family = {
    parameters: { a: {}, b: { min: 2 }, c: { max: -1 }, d: { min: 3, max: 7 } },
    logPrior: ({ a, b, c }) => logNormalDensity(a, 500, 0.1) + (2 - b) + (c + 1) - Math.log(4),
    logLikelihood: () => 0,
  };
  expect(distance(await estimate({ family }, { targetSe: 0.01 }), exactly(0))).toBeLessThan(4);
});

test('a narrow posterior far out in a vague prior is found, and N follows the noise', async () => {
  const names = [...'abcdef'];
  const total = (term) => names.reduce((sum, name, k) => sum + term(name, k), 0);
  const family = {
    parameters: Object.fromEntries(names.map((name) => [name, {}])),
    logPrior: (theta) => total((name) => logNormalDensity(theta[name], 0, 100)),
    logLikelihood: (theta, context) =>
      total((name, k) => logNormalDensity(60 * k, theta[name], 0.01)) + noise(3000, context),
  };
  const result = await estimate({ family });
  const known = total((_, k) => logNormalDensity(60 * k, 0, Math.hypot(100, 0.01)));
  expect(distance(result, exactly(known))).toBeLessThan(4);
  expect(Math.abs(Math.log(3000 / result.run.details.particles / 0.7))).toBeLessThan(0.8);
});

test('both of two modes count', async () => {
  const logLikelihood = ({ x }) =>
    logAddExp(logNormalDensity(x, -1, 0.02), logNormalDensity(x, 1, 0.02));
  const result = await estimate({ family: { ...standard, logLikelihood } });
  const known = Math.LN2 + logNormalDensity(1, 0, Math.hypot(1, 0.02));
  expect(distance(result, exactly(known))).toBeLessThan(4);
});

test('two standard errors cover the truth about 95% of the time', async () => {
  const logLikelihood = ({ x }, context) => logNormalDensity(1, x, 0.5) + noise(40, context);
  const model = await loadModel({ family: { ...standard, logLikelihood } });
  const known = exactly(logNormalDensity(1, 0, Math.hypot(1, 0.5)));
  let covered = 0;
  for (let seed = 0; seed < 40; seed++) {
    covered += distance(await estimate(model, { seed, draws: 192 }), known) < 2;
  }
  expect(covered).toBeGreaterThanOrEqual(33);
});

test.each([
  ['a prior without its constant', { logPrior: ({ x }) => -0.5 * x * x }, /exp\(0\.9\d\), not 1/],
  ['a prior cut at 0 and not scaled up', { parameters: { x: { min: 0 } } }, /exp\(-0\.[67]\d\)/],
  ['an improper prior', { logPrior: () => 0 }, /must be proper/],
  ['an improper prior on a scale', { parameters: { x: { min: 0 } }, logPrior: () => 0 }, /proper/],
  ['a likelihood of NaN', { logLikelihood: () => NaN }, /logLikelihood gave NaN at x = /],
  ['a likelihood that throws', { logLikelihood: (_, { data }) => data.y[0] }, /failed at x = /],
  ['a likelihood of zero', { logLikelihood: () => -Infinity }, /-Infinity nearly wherever/],
  ['no likelihood', { logLikelihood: undefined }, /logLikelihood/],
  ['an empty range', { parameters: { x: { min: 1, max: 0 } } }, /parameters.x .*min below/],
  ['a draw that lacks a parameter', { drawPrior: () => ({}) }, /drawPrior gave x = undefined/],
])('%s is refused', async (_, change, message) => {
  const run = estimate({ family: { ...standard, logLikelihood: () => 0, ...change } });
  await expect(run).rejects.toThrow(message);
  await expect(run).rejects.toThrow(InputError);
});

test('the fingerprint follows the outcomes and their order, and no other column', async () => {
  const family = { ...standard, outcomes: ['y'], logLikelihood: () => 0 };
  const of = async (...data) => (await loadModel({ family, data })).data.fingerprint;
  const plain = await of({ y: 1 }, { y: 2 });
  expect(await of({ y: 1, note: 'a' }, { y: '2.0', note: 'b' })).toBe(plain);
  expect(await of({ y: 2 }, { y: 1 })).not.toBe(plain);
});
