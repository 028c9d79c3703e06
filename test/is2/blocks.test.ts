import { drawBlocks, drawToTarget, standingOf } from '../../src/is2/sample.js';
import {
  blocksForDraws,
  curvesOf,
  diagnose,
  drawCount,
  estimateOf,
  posteriorMoments,
  posteriorSample,
} from '../../src/is2/summary.js';
import { addBlock, emptyTally, prune, sampleSize } from '../../src/is2/tally.js';
import { weightedDistribution, weightedMean } from '../../src/diagnostics/expectation.js';
import { fitParetoTail } from '../../src/diagnostics/pareto.js';
import { verdictOf, weightConcerns } from '../../src/diagnostics/verdict.js';
import { OutOfTimeError } from '../../src/errors.js';
import { effectiveSize, logMeanExp, normalise } from '../../src/numerics/log-sum.js';
import { Random } from '../../src/numerics/random.js';
import { mean, variance } from '../support/statistics.js';
import { toyBlock } from '../workflows/support/toy.js';

const sourceOf = (seed, draw, more = {}) => ({
  key: [seed],
  firstIndex: 0,
  draw: async (key) => draw(key),
  width: 1,
  recall() {},
  remember() {},
  secondsLeft: () => Infinity,
  progress() {},
  ...more,
});

async function tallyOf(source, draws, end, first = 0) {
  const tally = emptyTally(1, draws);
  await drawBlocks(tally, { ...source, firstIndex: first }, end - first);
  return tally;
}

const share = (items, holds) => items.filter(holds).length / items.length;
const goal = { targetError: 0.05, limit: 2 ** 16, timed: false };
const large = (key) => toyBlock(key, { draws: 500 });

test('a tally gives what all of its draws give, though it keeps few', async () => {
  const tally = await tallyOf(sourceOf(1, large), 500, 200);
  const blocks = Array.from({ length: 200 }, (_, i) => large([1, i]));
  const logWeights = new Float64Array(blocks.flatMap((block) => [...block.logWeights]));
  const values = blocks.flatMap((block) => [...block.values]);
  const weights = normalise(logWeights);
  const mean = values.reduce((sum, x, i) => sum + weights[i] * x, 0);
  const variance = values.reduce((sum, x, i) => sum + weights[i] * (x - mean) ** 2, 0);

  const standing = standingOf(tally);
  expect(standing.logMarginalLikelihood).toBeCloseTo(logMeanExp(logWeights), 10);
  expect(standing.effectiveSampleSize).toBeCloseTo(effectiveSize(weights), 5);
  expect(standing.paretoK).toBe(fitParetoTail(logWeights).k);
  expect(posteriorMoments(tally)[0].mean).toBeCloseTo(mean, 10);
  expect(posteriorMoments(tally)[0].sd ** 2).toBeCloseTo(variance, 10);
  expect(posteriorSample(tally).weights).toHaveLength(sampleSize(1));
  const kept = tally.blocks.reduce((sum, b) => sum + b.tail.length + b.candidates.length / 3, 0);
  expect(kept).toBeLessThan(25_000);
});

test('the order of arrival and the split into shards change nothing', async () => {
  const whole = await tallyOf(sourceOf(2, large), 500, 90);
  const late = (key) => new Promise((resolve) => setTimeout(resolve, (7 * key[1]) % 5, large(key)));
  const merged = emptyTally(1, 500);
  for (const [first, end] of [
    [0, 40],
    [40, 41],
    [41, 90],
  ]) {
    const shard = await tallyOf(sourceOf(2, late, { width: 8 }), 500, end, first);
    prune(shard);
    for (const block of shard.blocks) addBlock(merged, block);
  }
  for (const view of [standingOf, posteriorMoments, posteriorSample, curvesOf]) {
    expect(view(merged)).toEqual(view(whole));
  }
});

test('stopping at a target adds no visible bias, and the errors still cover', async () => {
  const runs = [];
  for (let seed = 0; seed < 400; seed++) {
    const tally = emptyTally(1, 20);
    const draw = (key) => toyBlock(key, { draws: 20, shared: 0.45 });
    expect(await drawToTarget(tally, sourceOf(seed, draw), goal)).toBe('target');
    runs.push(standingOf(tally));
  }
  const bias = runs.reduce((sum, run) => sum + Math.exp(run.logMarginalLikelihood) - 1, 0) / 400;
  expect(Math.abs(bias)).toBeLessThan((4 * 0.05) / Math.sqrt(400));
  const coverage = share(
    runs,
    (run) => Math.abs(run.logMarginalLikelihood) < 2 * run.standardError,
  );
  expect(coverage).toBeGreaterThan(0.91);
  expect(coverage).toBeLessThan(0.99);
  expect(share(runs, (run) => run.standardError <= 0.05 && run.blocks >= 32)).toBe(1);
});

test('posterior means and quantiles are covered by their errors, after thinning too', async () => {
  const scores = { exact: [], thinned: [], q95: [] };
  for (let seed = 0; seed < 200; seed++) {
    const tally = await tallyOf(
      sourceOf(seed, (key) => toyBlock(key, { draws: 200 })),
      200,
      40,
    );
    const sample = posteriorSample(tally);
    const score = ({ mean, standardError }) => (mean - 0.5) / standardError;
    const distribution = weightedDistribution(sample, sample.values);
    scores.exact.push(score(posteriorMoments(tally)[0]));
    scores.thinned.push(score(weightedMean(sample, sample.values)));
    scores.q95.push((distribution.quantile(0.95) - 2.144854) / distribution.quantileError(0.95));
  }
  for (const z of Object.values(scores)) {
    const rootMeanSquare = Math.sqrt(z.reduce((sum, x) => sum + x * x, 0) / z.length);
    expect(Math.abs(rootMeanSquare - 1.04)).toBeLessThan(0.22);
  }
});

test('a run that meets its target with few effective draws samples on until it is reliable', async () => {
  const tally = emptyTally(1, 4);
  const draw = (key) => toyBlock(key, { draws: 4, shared: 0 });
  await drawToTarget(tally, sourceOf(3, draw), { ...goal, targetError: 0.5 });
  expect(tally.blocks.length).toBeGreaterThan(32);
  expect(verdictOf(weightConcerns(standingOf(tally)))).toBe('reliable');
});

test.each([
  ['a target that is far too small', { draws: 20 }, 1e-7],
  ['weights with no variance', { draws: 20, shared: 12 }, 0.05],
])('%s ends the run early', async (_, shape, targetError) => {
  const tally = emptyTally(1, 20);
  const source = sourceOf(4, (key) => toyBlock(key, shape));
  expect(await drawToTarget(tally, source, { ...goal, targetError })).toBe('limit');
  expect(tally.blocks.length).toBeLessThan(3100);
});

test('a run with no time left still draws one block', async () => {
  const tally = emptyTally(1, 50);
  expect(await drawToTarget(tally, sourceOf(5, toyBlock, { secondsLeft: () => 0 }), goal)).toBe(
    'time',
  );
  expect(tally.blocks).toHaveLength(1);
});

test('a run whose block is cut off keeps those before it', async () => {
  const tally = emptyTally(1, 50);
  const draw = (key) => (key[1] < 5 ? toyBlock(key) : Promise.reject(new OutOfTimeError('cut')));
  expect(await drawToTarget(tally, sourceOf(5, draw, { width: 4 }), goal)).toBe('time');
  expect(tally.blocks).toHaveLength(5);
});

test('two blocks do not claim more precision than they have', async () => {
  const runs = [];
  for (let seed = 0; seed < 400; seed++) {
    runs.push(
      standingOf(
        await tallyOf(
          sourceOf(seed, (key) => toyBlock(key, { shared: 0 })),
          50,
          2,
        ),
      ),
    );
  }
  const covered = (run) => Math.abs(run.logMarginalLikelihood) < 2 * run.standardError;
  expect(share(runs, covered)).toBeGreaterThan(0.91);
});

test('3,000 log weights near −1,500 with one raised by 800 are finite and unreliable', async () => {
  const draw = (key) => {
    const block = toyBlock(key, { level: -1500 });
    if (key[1] === 17) block.logWeights[3] += 800;
    return block;
  };
  const tally = await tallyOf(sourceOf(6, draw), 50, 60);
  const diagnostics = diagnose(tally, new Random([0]));
  const raised = draw([6, 17]).logWeights[3];
  expect(standingOf(tally).logMarginalLikelihood).toBeCloseTo(raised - Math.log(3000), 8);
  expect(diagnostics.effectiveSampleSize).toBeCloseTo(1, 8);
  expect(diagnostics.paretoK).toBeGreaterThan(1);
  expect(verdictOf(weightConcerns(diagnostics))).toBe('unreliable');
  expect(JSON.stringify([diagnostics, curvesOf(tally), posteriorMoments(tally)])).not.toMatch(
    'null',
  );
});

test('a weight of zero is valid, and a NaN is a fault that names its values', async () => {
  const spoilt = (logWeight) => (key) => {
    const block = toyBlock(key);
    if (key[1] === 1) block.logWeights.fill(logWeight);
    return block;
  };
  const tally = await tallyOf(sourceOf(7, spoilt(-Infinity)), 50, 8);
  expect(JSON.stringify([standingOf(tally), posteriorMoments(tally)])).not.toMatch('null');
  await expect(tallyOf(sourceOf(7, spoilt(NaN)), 50, 8)).rejects.toThrow(
    `NaN at ${toyBlock([7, 1]).values[0]}`,
  );
});

test('blocks of two sizes give an unbiased estimate, with an error that matches its spread', async () => {
  const estimates = [];
  for (let seed = 0; seed < 200; seed++) {
    const source = (draws) =>
      sourceOf([seed, draws].join(), (key) => toyBlock(key, { draws, shared: 0 }));
    const tally = await tallyOf(source(4), 4, 24);
    tally.drawsPerBlock = 40;
    await drawBlocks(tally, source(40), blocksForDraws(tally, 570));
    expect(drawCount(tally)).toBe(24 * 4 + 12 * 40);
    const { bootstrapStandardError } = diagnose(tally, new Random([seed]));
    estimates.push({ ...estimateOf(tally), bootstrapStandardError });
  }
  // The evidence is 1. The variance of 200 values has a relative error of 0.1.
  const values = estimates.map((one) => Math.exp(one.logMarginalLikelihood));
  expect(Math.abs(mean(values) - 1)).toBeLessThan(4 * Math.sqrt(variance(values) / 200));
  for (const error of ['standardError', 'bootstrapStandardError']) {
    const ratio = mean(estimates.map((one) => one[error] ** 2)) / variance(values);
    expect(Math.abs(Math.log(ratio))).toBeLessThan(0.4);
  }
});
