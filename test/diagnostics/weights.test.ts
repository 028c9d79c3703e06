import { agreement } from '../../src/diagnostics/agreement.js';
import { logBayesFactor, modelProbabilities } from '../../src/diagnostics/comparison.js';
import { bootstrapLogEstimate, logEstimate } from '../../src/diagnostics/evidence.js';
import { fitParetoTail } from '../../src/diagnostics/pareto.js';
import { verdictOf, weightConcerns } from '../../src/diagnostics/verdict.js';
import { Random } from '../../src/numerics/random.js';
import { mean, variance } from '../support/statistics.js';

const sd = (values) => Math.sqrt(variance(values));
const at = (logMarginalLikelihood, standardError) => ({ logMarginalLikelihood, standardError });

/** Log-normal with mean 1. */
const logMeans = (random, blocks, spread) =>
  random.normals(blocks).map((z) => spread * z - spread ** 2 / 2);

test('two standard errors over 32 blocks cover the truth about 95% of the time', () => {
  const random = new Random(['coverage']);
  const covered = Array.from({ length: 4000 }, () => {
    const { logMarginalLikelihood, standardError } = logEstimate(logMeans(random, 32, 0.3));
    return Number(Math.abs(logMarginalLikelihood) < 2 * standardError);
  });
  expect(mean(covered)).toBeGreaterThan(0.925);
  expect(mean(covered)).toBeLessThan(0.965);
});

test('the bootstrap finds the analytic error, and a bias of minus half its square', () => {
  const random = new Random(['bootstrap']);
  const blocks = logMeans(random, 100, 0.8).map((x) => x - 5000);
  const { standardError } = logEstimate(blocks);
  const bootstrap = bootstrapLogEstimate(blocks, random);
  expect(Math.abs(bootstrap.standardError / standardError - 1)).toBeLessThan(0.1);
  expect(Math.abs(bootstrap.bias / (-0.5 * standardError ** 2) - 1)).toBeLessThan(0.2);
});

test.each([-0.5, 0.2, 0.7, 1.3])('the tail of Pareto weights with k = %p has that k', (k) => {
  const random = new Random(['pareto', k]);
  const draws = new Float64Array(100_000).map(() => Math.log((random.uniform() ** -k - 1) / k));
  const tail = fitParetoTail(draws);
  expect(Math.abs(tail.k - k)).toBeLessThan(
    (4 * Math.max(1, 1 + k)) / Math.sqrt(tail.weights.length),
  );
});

test('equal weights have no heavy tail, and a handful have no tail at all', () => {
  expect(fitParetoTail(new Float64Array(1000)).k).toBe(0);
  expect(fitParetoTail(new Float64Array(1000).map((_, i) => -(i % 200 ? 1 : 0))).k).not.toBeNaN();
  expect(fitParetoTail(new Float64Array(20))).toBeUndefined();
  expect(fitParetoTail(new Float64Array(1000).fill(-Infinity, 3))).toBeUndefined();
});

test.each([
  [{}, 'reliable'],
  [{ blocks: 31 }, 'doubtful'],
  [{ effectiveSampleSize: 199.9 }, 'doubtful'],
  [{ effectiveSampleSize: 24.9 }, 'unreliable'],
  [{ tailError: 0.036 }, 'doubtful'],
  [{ tailError: 0.019, standardError: 0.02 }, 'reliable'],
  [{ tailError: 0.21, standardError: 0.25 }, 'unreliable'],
  [{ paretoK: null }, 'doubtful'],
  [{ largestBlockShare: 0.26 }, 'doubtful'],
])('diagnostics at their limits but for %j are %s, with a next step', (change, verdict) => {
  const limits = { blocks: 32, effectiveSampleSize: 200, largestBlockShare: 0.25 };
  const tail = { paretoK: 1.1, tailError: 0.035, standardError: 0.05 };
  const concerns = weightConcerns({ ...limits, ...tail, ...change });
  expect(verdictOf(concerns)).toBe(verdict);
  for (const { message } of concerns) expect(message).toMatch(/--(draws|seed)/);
});

test('a sound check of 12 blocks disagrees under 1% of the time, and a missed mode always', () => {
  const random = new Random(['agreement']);
  const sides = (shift) =>
    Array.from({ length: 2000 }, () => {
      const check = logMeans(random, 12, 0.6).map((x) => x + shift);
      return agreement(logEstimate(logMeans(random, 32, 0.2)), logEstimate(check));
    });
  expect(sides(0).filter((side) => side !== 'agrees').length).toBeLessThan(20);
  expect(new Set(sides(4))).toEqual(new Set(['higher']));
  expect(new Set(sides(-5))).toEqual(new Set(['lower']));
});

test('the errors of Bayes factors and probabilities match their spread over repeated estimates', () => {
  const random = new Random(['probabilities']);
  const models = [at(7000, 0.05), at(7001, 0.1), at(6999.5, 0.02)];
  const repeats = Array.from({ length: 4000 }, () =>
    models.map((m) => at(m.logMarginalLikelihood + m.standardError * random.normal(), 0)),
  );
  modelProbabilities(models).forEach(({ standardError }, i) => {
    const spread = sd(repeats.map((repeat) => modelProbabilities(repeat)[i].value));
    expect(spread / standardError).toBeCloseTo(1, 1);
  });
  const spread = sd(repeats.map(([a, b]) => logBayesFactor(a, b).value));
  expect(spread / logBayesFactor(models[0], models[1]).standardError).toBeCloseTo(1, 1);
});
