import { appendFileSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { logEstimate } from '../../../src/diagnostics/evidence.js';
import { reweight } from '../../../src/diagnostics/reweight.js';
import { logMeanExp, normalise } from '../../../src/numerics/log-sum.js';
import { Random } from '../../../src/numerics/random.js';
import { logNormalDensity } from '../../../src/numerics/special.js';
import { scalePriors } from '../../../src/workflows/sensitivity/priors.js';
import { noisyMean } from '../support/models.js';
import { is2, is2Json } from '../../support/command.js';
import { scratch } from '../../support/scratch.js';
import { choiceColumns, lbaWith, writeChoices, writeJson, writeTrials } from './data.js';

/** y ~ N(θ, noise²) with θ ~ N(0, 1), sampled in 40 blocks and reweighted to θ ~ N(0, factor²). */
function normalCase(seed, { y, noise, factor }) {
  const random = new Random(['reweight', seed]);
  const sd = 1 / Math.sqrt(1 + noise ** -2);
  const [centre, width] = [(y * sd ** 2) / noise ** 2, 1.1 * sd];
  const thetas = random.normals(2000).map((z) => centre + width * z);
  const logWeights = thetas.map(
    (x) =>
      logNormalDensity(x, 0, 1) +
      logNormalDensity(y, x, noise) -
      logNormalDensity(x, centre, width),
  );
  const base = logEstimate(
    Array.from({ length: 40 }, (_, b) => logMeanExp(logWeights.subarray(50 * b, 50 * b + 50))),
  );
  const draws = {
    weights: normalise(logWeights),
    blocks: Int32Array.from(thetas, (_, i) => i / 50),
    blockCount: 40,
  };
  const found = reweight(
    base,
    draws,
    thetas.map((x) => logNormalDensity(x, 0, factor) - logNormalDensity(x, 0, 1)),
  );
  return {
    ...found,
    miss: found.logMarginalLikelihood - logNormalDensity(y, 0, Math.hypot(noise, factor)),
  };
}
const cases = (count, setting) =>
  Array.from({ length: count }, (_, seed) => normalCase(seed, setting));

test.each([0.5, 2])('reweighting to a prior × %d covers the known evidence', (factor) => {
  const found = cases(100, { y: 1, noise: 0.3, factor });
  expect(found.filter(({ refusal }) => !refusal).length).toBeGreaterThan(90);
  const spread = Math.sqrt(
    found.reduce((sum, one) => sum + (one.miss / one.standardError) ** 2, 0) / 100,
  );
  expect(spread).toBeGreaterThan(0.7);
  expect(spread).toBeLessThan(1.25);
});

test.each([
  ['a wider prior that the data do not bound', { y: 0, noise: 100, factor: 4 }],
  ['a narrower prior far from the data', { y: 4, noise: 0.3, factor: 0.2 }],
])('reweighting is refused for %s', (_, setting) => {
  expect(cases(50, setting).filter(({ refusal }) => !refusal)).toEqual([]);
});

test('a factor multiplies widths and nothing else', () => {
  const priors = {
    mu: { scale: { mean: 3, sd: 2 } },
    covariance: { df: 2, scale: { sd: 0.5 } },
    tau: { scale: 0.2 },
  };
  const means = { mu: { scale: { mean: 3, sd: 4 } } };
  const spreads = { covariance: { df: 2, scale: { sd: 1 } }, tau: { scale: 0.4 } };
  expect(scalePriors({ priors }, 2, 'all').priors).toEqual({ ...means, ...spreads });
  expect(scalePriors({ priors }, 2, 'means').priors).toEqual({ ...priors, ...means });
  expect(scalePriors({ priors }, 2, 'spreads').priors).toEqual({ ...priors, ...spreads });
});

const folder = scratch();
writeTrials(folder, 5, 48);
writeChoices(folder, 20, 8);
const trials = (family, parameters) => ({ family, data: 'trials.csv', parameters });
const logit = { family: 'mixed-logit', data: 'choices.csv', columns: choiceColumns };

function stored(name, keys, home = folder, ...options) {
  const out = join(home, `${name}.result.json`);
  is2Json([
    'estimate',
    writeJson(home, `${name}.json`, keys),
    '--out',
    out,
    '--threads',
    1,
    ...options,
  ]);
  return out;
}
const analyse = (...args) => is2Json(['sensitivity', ...args, '--threads', 1]);
const under = ({ scales }, wanted) => scales.find(({ factor }) => factor === wanted).models;

// Priors twice as wide leave five subjects' weights with a Pareto k near the refusal.
test.each([
  ['lba', 1.5, lbaWith({})],
  ['ddm', 0.7, trials('ddm', { v: '~ stimulus', a: 1, t0: 0.2 })],
  ['rdm', 1.5, trials('rdm', { B: '~ 1', v: 3, t0: 0.2 })],
  ['lnr', 1.5, trials('lnr', { m: '~ 1', s: '~ 1', t0: 0.2 })],
  ['mixed-logit', 0.5, { ...logit, random: ['speed'], fixed: ['cost'] }],
  [
    'gmnl',
    0.5,
    { ...logit, family: 'gmnl', priors: { tau: { scale: 2 } }, fixed: ['speed', 'cost'] },
  ],
])('for %s, reweighting to priors × %d agrees with a new run', (name, factor, keys) => {
  const file = stored(name, keys, folder, '--draws', 4000);
  const [[cheap], [fresh]] = [[], ['--rerun']].map((more) =>
    under(analyse(file, '--factors', factor, ...more), factor),
  );
  expect([cheap.source, fresh.source]).toEqual(['reweighted', 'new run']);
  const error = Math.hypot(cheap.standardError, fresh.standardError);
  expect(Math.abs(cheap.logMarginalLikelihood - fresh.logMarginalLikelihood)).toBeLessThan(
    4 * error,
  );
  // Leaving the priors as they were would not pass.
  expect(Math.abs(cheap.change)).toBeGreaterThan(4 * error);
});

describe('two plain logits', () => {
  const home = join(folder, 'logits');
  let files;
  beforeAll(() => {
    writeChoices(home, 20, 8);
    files = [
      stored('small', { ...logit, fixed: ['speed'] }, home),
      stored('large', { ...logit, fixed: ['speed', 'cost'] }, home),
    ];
  });

  test('a prior far from the draws gets a new run, and the Bayes factor follows the prior', () => {
    const analysis = analyse(...files, '--factors', '0.001,10');
    expect(under(analysis, 0.001)).toMatchObject(
      Array(2).fill({
        source: 'new run',
        reweighting: { refusal: expect.stringMatching('effective sample size') },
      }),
    );
    // One more coefficient under a nearly flat prior costs the log of the factor.
    const [usual, wide] = [1, 10].map((factor) => under(analysis, factor)[1].logBayesFactor);
    expect(wide - usual).toBeCloseTo(Math.log(10), 1);
    // With a prior sd of 0.01, choices are nearly at random.
    expect(
      Math.abs(under(analysis, 0.001)[1].logMarginalLikelihood + 160 * Math.log(3)),
    ).toBeLessThan(1);
  });

  test('moved data can be named, and changed data are refused', () => {
    const moved = join(home, 'moved.csv');
    renameSync(join(home, 'choices.csv'), moved);
    expect(is2(['sensitivity', files[0]])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching('give --data'),
    });
    expect(under(analyse(files[0], '--data', moved, '--factors', 2, '--rerun'), 2)[0].source).toBe(
      'new run',
    );
    appendFileSync(
      moved,
      readFileSync(moved, 'utf8')
        .match(/^1,1,.*\n/gm)
        .join('')
        .replace(/^1,/gm, '99,'),
    );
    expect(is2(['sensitivity', files[0], '--data', moved])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching('have changed'),
    });
  });
});

test('a model with its prior in its code is refused', () => {
  const out = join(folder, 'own.json');
  is2Json(['estimate', noisyMean(join(folder, 'own')), '--out', out, '--threads', 1]);
  expect(is2(['sensitivity', out])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching('its own code'),
  });
});
