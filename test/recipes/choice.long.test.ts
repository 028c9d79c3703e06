import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { loadModel } from '../../src/model-file/load.js';
import { Random } from '../../src/numerics/random.js';
import { is2 } from '../support/command.js';
import { describeShared, projectRoot, sharedPath } from '../support/shared.js';
import { quadratureEvidence } from './quadrature.js';
import {
  choiceProbability,
  expectAgreement,
  longDesign,
  run,
  simulated,
  tasksBySubject,
} from '../likelihoods/choice/support.js';

const METHODS = ['auto', 'paper'];
const priors = { beta: { x: { mean: 0.5, sd: 1.5 } } };
const small = (family) =>
  simulated(
    { family: 'mixed-logit', data: longDesign(10, 6, 3, ['x']), random: ['x'], priors },
    { 'beta.x': 1, 'sd.x': 0.8 },
  ).then((keys) => ({ ...keys, family }));

describe.each(['mixed-logit', 'gmnl'])('a %s that is small enough for quadrature', (family) => {
  let keys;
  let exact;
  beforeAll(async () => {
    keys = await small(family);
    exact = quadratureEvidence(keys.data, priors.beta.x, family === 'gmnl');
  });

  test.each(METHODS)('agrees with it by method %s', async (method) => {
    const result = await run(keys, { method, targetSe: method === 'auto' ? 0.01 : 0.1 });
    expectAgreement(result, exact, 0.002);
    expect(result.verdict).toBe('reliable');
  });

  test('agrees with it on another device', async () => {
    const device = family === 'gmnl' ? 'reference' : 'tfjs';
    expectAgreement(await run(keys, { device, draws: 192 }), exact, 0.002);
  });
});

test('a mixed logit with hundreds of subjects needs no surrogate, and agrees with quadrature', async () => {
  const keys = await simulated(
    { family: 'mixed-logit', data: longDesign(320, 3, 2, ['x']), random: ['x'], priors },
    { 'beta.x': 1, 'sd.x': 0.8 },
  );
  const result = await run(keys, { targetSe: 0.02 });
  expectAgreement(result, quadratureEvidence(keys.data, priors.beta.x, false, 3), 0.005);
  expect(result.verdict).toBe('reliable');
  expect(result.run.details).not.toHaveProperty('annealingStages');
});

test('standard errors cover over 40 seeds, with antithetic and quasi-random points', async () => {
  const keys = await small('gmnl');
  const exact = quadratureEvidence(keys.data, priors.beta.x, true);
  // Outside jest's sandbox the same runs take half the time.
  const script = `(async () => {
    const { estimate } = require('./dist/src/index.js');
    for (let seed = 0; seed < 40; seed++) {
      const result = await estimate(JSON.parse(process.argv[1]), { seed, threads: 1 });
      console.log((result.logMarginalLikelihood - ${exact}) / result.standardError);
    }
  })()`;
  const { stdout } = spawnSync(process.execPath, ['-e', script, JSON.stringify(keys)], {
    cwd: projectRoot,
    encoding: 'utf8',
  });
  const scores = stdout.trim().split('\n').map(Number);
  expect(scores).toHaveLength(40);
  expect(scores.filter((z) => Math.abs(z) < 2).length).toBeGreaterThanOrEqual(33);
  expect(Math.abs(scores.reduce((sum, z) => sum + z) / Math.sqrt(40))).toBeLessThan(4);
  expect(scores.reduce((sum, z) => sum + z * z, 0) / 40).toBeGreaterThan(0.35);
});

test('GMNL with τ fixed at 0 is mixed logit, and with τ near 0 it agrees', async () => {
  const keys = await small('mixed-logit');
  const mixed = await run(keys, { targetSe: 0.02 });
  const fixed = await run({ ...keys, family: 'gmnl', tau: 0 }, { targetSe: 0.02 });
  expect(fixed.logMarginalLikelihood).toBe(mixed.logMarginalLikelihood);
  const near = await run({ ...keys, family: 'gmnl', tau: 1e-4 }, { targetSe: 0.02, seed: 2 });
  expectAgreement(near, mixed.logMarginalLikelihood, mixed.standardError);
});

describe('choices that no coefficient can explain have exactly their own probability', () => {
  const data = longDesign(2, 1, 2, []).map((row) => ({ ...row, x: 1, y: 2, z: 3 }));
  test.each([
    ['auto', { family: 'mixed-logit', fixed: ['x'] }],
    [
      'auto',
      { family: 'mixed-logit', random: ['x', 'y'], priors: { sd: { scale: { x: 0.1, y: 5 } } } },
    ],
    ['auto', { family: 'mixed-logit', random: ['x', 'y', 'z'], correlated: true }],
    [
      'auto',
      {
        family: 'gmnl',
        random: ['x', 'y'],
        correlated: true,
        priors: { covariance: { df: 5, scale: 2 } },
      },
    ],
    [
      'auto',
      {
        family: 'gmnl',
        random: ['x', 'y'],
        fixed: ['z'],
        unscaled: ['y'],
        priors: { tau: { scale: 1 } },
      },
    ],
    ['auto', { family: 'gmnl', random: ['x'], tau: 0.8, gamma: 1 }],
    [
      'auto',
      {
        family: 'gmnl',
        random: ['x', 'y'],
        distributions: { x: 'negative-lognormal' },
        wtp: { price: 'x' },
      },
    ],
    ['paper', { family: 'mixed-logit', random: ['x', 'y'], correlated: true }],
    ['paper', { family: 'gmnl', random: ['x'] }],
  ])('by method %s, under %j', async (method, keys) => {
    const result = await run({ ...keys, data }, { method, draws: method === 'auto' ? 4000 : 1600 });
    expectAgreement(result, -2 * Math.log(2));
    // MitISEM has no share of the prior, so it covers half-Cauchy tails less well.
    expect(result.standardError).toBeLessThan(method === 'auto' ? 0.02 : 0.15);
  });
});

describe('richer models agree with plain averaging over the prior', () => {
  const narrow = { beta: { x: { sd: 1 }, y: { sd: 1 }, z: { sd: 1 } } };
  const plain = (b) => (row) => b.x * row.x + b.y * row.y + b.z * row.z;
  const cases = {
    'correlated GMNL with an unscaled coefficient': [
      { random: ['x', 'y'], fixed: ['z'], unscaled: ['y'], correlated: true },
      (theta, scale, [first, second]) => {
        const correlation = theta['cor.x.y'];
        const eta = correlation * first + Math.sqrt(1 - correlation ** 2) * second;
        return plain({
          x:
            scale * theta['beta.x'] +
            (theta.gamma + (1 - theta.gamma) * scale) * theta['sd.x'] * first,
          y: theta['beta.y'] + theta['sd.y'] * eta,
          z: scale * theta['beta.z'],
        });
      },
    ],
    'log-normal coefficients of either sign': [
      {
        random: ['x', 'y'],
        fixed: ['z'],
        distributions: { x: 'lognormal', y: 'negative-lognormal' },
      },
      (theta, scale, [first, second]) =>
        plain({
          x: scale * Math.exp(Math.min(theta['beta.x'] + theta['sd.x'] * first, 30)),
          y: -scale * Math.exp(Math.min(theta['beta.y'] + theta['sd.y'] * second, 30)),
          z: scale * theta['beta.z'],
        }),
    ],
    'willingness-to-pay space': [
      {
        random: ['x'],
        fixed: ['y', 'z'],
        distributions: { y: 'negative-lognormal' },
        wtp: { price: 'y' },
      },
      (theta, scale, [first]) =>
        (row) =>
          -scale *
          Math.exp(theta['beta.y']) *
          (row.y - (theta['beta.x'] + theta['sd.x'] * first) * row.x - theta['beta.z'] * row.z),
    ],
    'the scale-only logit': [
      { fixed: ['x', 'y', 'z'], tau: 1.5 },
      (theta, _, __, zeta) => {
        const scale = Math.exp(1.5 * zeta - 1.125);
        return plain({
          x: scale * theta['beta.x'],
          y: scale * theta['beta.y'],
          z: scale * theta['beta.z'],
        });
      },
    ],
  };

  test.each(Object.keys(cases))('%s', async (name) => {
    const [keys, utilityOf] = cases[name];
    const truth = { 'beta.x': 1, 'beta.y': -1, 'beta.z': 0.5 };
    const design = {
      family: 'mixed-logit',
      data: longDesign(3, 3, 3, ['x', 'y', 'z']),
      fixed: ['x', 'y', 'z'],
    };
    const data = (await simulated(design, truth)).data.map((row) => ({
      ...row,
      x: +row.x,
      y: +row.y,
      z: +row.z,
    }));
    const model = await loadModel({ family: 'gmnl', data, priors: narrow, ...keys });
    const subjects = tasksBySubject(data);
    const random = new Random([1, 'prior']);
    const count = 60000;
    let [sum, squares] = [0, 0];
    for (let i = 0; i < count; i++) {
      const theta = {};
      model.drawPrior(random).forEach((value, k) => (theta[model.parameters[k].name] = value));
      let likelihood = 1;
      for (const tasks of subjects) {
        const [zeta, ...normals] = random.normals(3);
        const scale = Math.exp(theta.tau * zeta - theta.tau ** 2 / 2);
        likelihood *= choiceProbability(tasks, utilityOf(theta, scale, normals, zeta));
      }
      sum += likelihood;
      squares += likelihood ** 2;
    }
    const error = Math.sqrt(squares / sum ** 2 - 1 / count);
    expect(error).toBeLessThan(0.03);
    expectAgreement(await run(model, { draws: 6000 }), Math.log(sum / count), error);
  });
});

describe('awkward attributes', () => {
  const base = () =>
    simulated(
      { family: 'mixed-logit', data: longDesign(30, 8, 3, ['x', 'y']), random: ['x', 'y'] },
      { 'beta.x': 1, 'beta.y': -1, 'sd.x': 0.7, 'sd.y': 0.5 },
    );
  const withColumns = (keys, columns) => ({
    ...keys,
    data: keys.data.map((row) => ({ ...row, ...columns(row) })),
  });

  test('prices near 50,000 give the evidence of the rescaled column under the rescaled prior', async () => {
    const keys = await base();
    const large = await run(withColumns(keys, ({ y }) => ({ y: 50000 + 10000 * y })));
    const rescaled = { beta: { y: { sd: 1e5 } }, sd: { scale: { y: 1e4 } } };
    const plain = await run({ ...keys, priors: rescaled }, { seed: 2 });
    expectAgreement(large, plain.logMarginalLikelihood, plain.standardError);
    expect(large.verdict).toBe('reliable');
  });

  test('a doubled attribute only widens the prior, and a constant one changes nothing', async () => {
    const keys = { ...(await base()), random: ['x'], fixed: ['y'] };
    const extra = withColumns(keys, ({ y, subject }) => ({ double: 2 * y, age: subject }));
    const awkward = await run({ ...extra, fixed: ['y', 'double', 'age'] });
    const plain = await run({ ...keys, priors: { beta: { y: { sd: 10 * Math.sqrt(5) } } } });
    expectAgreement(awkward, plain.logMarginalLikelihood, plain.standardError);
  });
});

test('the result is the same for any number of threads', async () => {
  const model = join(projectRoot, 'examples', 'travel-gmnl.yaml');
  const [one, two] = ['1', '2'].map((threads) => {
    const options = ['--draws', '192', '--threads', threads, '--json'];
    const { stdout } = is2(['estimate', model, ...options]);
    return JSON.parse(stdout).logMarginalLikelihood;
  });
  expect(one).toBeLessThan(0);
  expect(two).toBe(one);
});

describeShared('the screening data', () => {
  test.each([
    ['screening-mixed', 'auto', -987.53, 0.01],
    ['screening-gmnl', 'auto', -986.23, 0.03],
  ])('%s agrees with its reference by method %s', async (name, method, value, error) => {
    const result = await run(sharedPath('models', `${name}.yaml`), { method, targetSe: 0.1 });
    expectAgreement(result, value, error, 0.03);
  });
});
