import { weightedMoments } from '../../src/diagnostics/expectation.js';
import { oneSubjectWarnings, vaguePriorWarnings } from '../../src/diagnostics/priors.js';
import { verdictOf, weightConcerns } from '../../src/diagnostics/verdict.js';
import { drawToTarget, standingOf } from '../../src/is2/sample.js';
import { stoppingRule } from '../../src/is2/stopping.js';
import { emptyTally } from '../../src/is2/tally.js';
import { normalise } from '../../src/numerics/log-sum.js';
import { Random } from '../../src/numerics/random.js';
import { toError } from '../../src/report/numbers.js';
import { summariseColumn } from '../../src/workflows/estimate/marginals.js';
import { mean } from '../support/statistics.js';
import { logNormal, narrow, runOn, skewed } from './synthetic.cjs';

async function standings(logWeight, count) {
  const runs = [];
  for (let seed = 0; seed < count; seed++) {
    runs.push(standingOf(await runOn(logWeight, seed, { drawToTarget, emptyTally, Random })));
  }
  return runs;
}
const isReliable = (standing) => verdictOf(weightConcerns(standing)) === 'reliable';
const covered = (run) => Number(Math.abs(run.logMarginalLikelihood) < 2 * run.standardError);

test.each([
  ['nearly equal weights, whose k is often over 0.7', skewed(3)],
  ['log-normal weights', logNormal(1)],
])('%s are reliable, and their errors cover', async (_, logWeight) => {
  const runs = await standings(logWeight, 100);
  expect(runs.every(isReliable)).toBe(true);
  expect(mean(runs.map(covered))).toBeGreaterThan(0.95 - 3 * 0.022);
});

test('a proposal with a twentieth of the posterior variance is seldom reliable', async () => {
  expect((await standings(narrow(0.95), 20)).filter(isReliable).length).toBeLessThan(4);
});

describe('a run that has met its target', () => {
  const goal = { targetError: 0.05, limit: 1e4, timed: false, overhead: 60 };
  const sound = {
    standardError: 0.04,
    effectiveSampleSize: 500,
    paretoK: 0.3,
    largestBlockShare: 0,
  };
  const lengths = (standing, sdError) => {
    const rule = stoppingRule(goal, () => [sdError / 2, sdError, 3 * sdError]);
    const first = Math.max(40, rule({ ...standing, blocks: 40 }));
    return [first, rule({ ...standing, blocks: first })];
  };

  test('gets one second look at a doubtful tail, and no third', () => {
    expect(lengths({ ...sound, tailError: 0.035 }, 0)).toEqual([160, 160]);
  });

  test('draws on for its posterior SDs, for at most a third of its cost', () => {
    expect([0.02, 0.0375, 0.2].map((error) => lengths(sound, error)[1])).toEqual([40, 62, 73]);
  });

  test('does not draw on for them where that could turn the verdict on its tail', () => {
    expect(lengths({ ...sound, tailError: 0.025 }, 0.2)).toEqual([40, 40]);
  });
});

/** A standard normal posterior, from a proposal 1.5 times as wide. */
function normalSample(random) {
  const values = random.normals(640).map((z) => 1.5 * z);
  const weights = normalise(values.map((x) => (-0.5 + 0.5 / 2.25) * x * x));
  return { values, weights, blocks: Int32Array.from(values, (_, i) => i % 32), blockCount: 32 };
}

test('the error of a posterior SD matches its misses', () => {
  const random = new Random(['sd']);
  const squares = Array.from({ length: 1000 }, () => {
    const sample = normalSample(random);
    const { sd, sdStandardError } = weightedMoments(sample, sample.values);
    return ((sd - 1) / sdStandardError) ** 2;
  });
  // A t with 31 degrees of freedom has an SD of 1.034.
  expect(Math.abs(Math.sqrt(mean(squares)) - 1.034)).toBeLessThan(0.1);
});

test('a ratio over a normal near 0 is heavy-tailed, and a skewed quantity is not', () => {
  const random = new Random(['ratio']);
  const flagged = (of) =>
    Array.from({ length: 50 }, () => {
      const sample = normalSample(random);
      return summariseColumn(sample, sample.values.map(of), 'natural').heavyTailed;
    }).filter(Boolean).length;
  expect(flagged((x) => 1 / x)).toBeGreaterThan(45);
  expect(flagged((x) => Math.exp(x / 2))).toBe(0);
});

test.each([
  [1.23456, 0.004, '1.235'],
  [1.23456, 0.0096, '1.23'],
  [-0.0004, 0.02, '0.00'],
  [12345.6, 30, '12350'],
  [1.23456e-7, 2e-9, '1.23e-7'],
  [2, 0, '2.000'],
])('%p with an error of %p is printed as %s', (value, error, text) => {
  expect(toError(value, error)).toBe(text);
});

test('a vague prior is named with its cost, and a plausible one is not', () => {
  const within = (half) => ({ q05: -half, q95: half });
  const posterior = { 'mu.a': within(0.05), 'mu.b': within(0.05) };
  expect(vaguePriorWarnings({ 'mu.a': within(2), 'mu.b': within(2) }, posterior)).toEqual([]);
  expect(vaguePriorWarnings({ 'mu.a': within(2), 'mu.b': within(50) }, posterior)[0]).toMatch(
    /posterior for mu\.b, by about 1000 times\. That costs about 7 .*is2 sensitivity/,
  );
});

test('one subject is warned of only where a spread between subjects is estimated', () => {
  const warned = (subjects, name) => oneSubjectWarnings(subjects, [{ name }]).length;
  expect([warned(['a'], 'sd.v'), warned(['a'], 'mu.v'), warned(['a', 'b'], 'sd.v')]).toEqual([
    1, 0, 0,
  ]);
});
