import { spawnSync } from 'node:child_process';
import { formatCsv } from '../../../src/data/write.js';
import { Random } from '../../../src/numerics/random.js';
import { estimate } from '../../../src/workflows/estimate/index.js';
import { posteriorExpectation } from '../../../src/workflows/result/expectation.js';
import { sample } from '../../../src/workflows/sample.js';
import { findProgram } from '../../support/programs.js';
import { namedFiles } from '../../support/scratch.js';
import { distance } from '../../support/statistics.js';
import { flatModel, normalData, normalModel, normalTruth } from './models.js';

const file = namedFiles();
const truth = normalTruth();
const quick = { method: 'paper', particles: 24, draws: 1024 };
const drawsFile = (name, { columns, rows }) => [file(name, formatCsv({ columns, rows }))];
let model;
let draws;

beforeAll(async () => {
  model = await normalModel();
  ({ draws } = await sample(model, { draws: 1000, particles: 8, effects: false }));
});

test('a likelihood of 1 gives a log evidence of 0, with covariates and blocks', async () => {
  const result = await estimate(await flatModel(), {
    ...quick,
    particles: 8,
    draws: 6400,
    samplerDraws: 2000,
  });
  expect(distance(result, { logMarginalLikelihood: 0, standardError: 0 })).toBeLessThan(4);
  // These weights have a heavy tail, so the error can be wide. A lost factor of 2 must still show.
  expect(Math.abs(result.logMarginalLikelihood)).toBeLessThan(Math.LN2 / 2);
});

describe('the published method on a normal hierarchy', () => {
  let result;
  beforeAll(async () => {
    result = await estimate(model, { method: 'paper', samplerDraws: 1000, draws: 480 });
  });

  test('gives the known evidence with 250 particles', () => {
    expect(distance(result, truth)).toBeLessThan(4);
    expect(result.standardError).toBeLessThan(0.15);
    expect(result.run.details.particles).toBe(250);
    expect(result.diagnostics.logLikelihoodVariance).toBeLessThan(1);
  });

  test('gives posterior expectations and probabilities with their errors', () => {
    for (const [of, exact] of [
      [(theta) => Math.log(theta['sd.a']), ([aa]) => Math.log(aa) / 2],
      [(theta) => theta['cor.a.b'] > 0.4, ([aa, ab, , bb]) => ab > 0.4 * Math.sqrt(aa * bb)],
    ]) {
      const { mean, standardError, bootstrapStandardError } = posteriorExpectation(result, of);
      expect(Math.abs(mean - truth.expectation(exact))).toBeLessThan(4 * standardError);
      expect(Math.abs(bootstrapStandardError / standardError - 1)).toBeLessThan(0.2);
    }
  });

  test('refuses an expectation of a misspelt name or of NaN', () => {
    expect(() => posteriorExpectation(result, (theta) => theta['mu.A'] > 0)).toThrow(/"mu.a"/);
    expect(() => posteriorExpectation(result, () => NaN)).toThrow(/gave NaN/);
  });
});

test('the t at the mode serves for the effects too', async () => {
  const posterior = drawsFile('all.csv', draws);
  const result = await estimate(model, { ...quick, proposal: 'student', posterior });
  expect(distance(result, truth)).toBeLessThan(4);
  expect(result.standardError).toBeLessThan(0.15);
});

test('the estimates of several chains are averaged', async () => {
  const posterior = drawsFile('all.csv', draws);
  const result = await estimate(model, { ...quick, chains: 'average', posterior });
  expect(result.run.details.averagedEstimates).toBe(4);
  expect(distance(result, truth)).toBeLessThan(4);
  expect(result.standardError).toBeLessThan(0.15);
});

test('N is raised from 250 where the proposals for the effects are poor', async () => {
  const alphas = normalData.flatMap(({ subject }) => [`alpha.${subject}.a`, `alpha.${subject}.b`]);
  const random = new Random(['misplaced']);
  const posterior = drawsFile('misplaced.csv', {
    columns: [...draws.columns, ...alphas],
    rows: draws.rows.map((row) => [...row, ...alphas.map(() => 9 + random.normal())]),
  });
  const result = await estimate(model, { method: 'paper', posterior, draws: 64 });
  expect(result.run.details.particles).toBeGreaterThan(250);
  expect(result.diagnostics.logLikelihoodVariance).toBeLessThan(1.2);
  expect(distance(result, truth)).toBeLessThan(4);
});

describe.each([
  ['paper', quick],
  ['auto', { draws: 2048 }],
])('with draws of θ alone and --method %s', (method, options) => {
  const shifted = (by) => ({
    ...draws,
    rows: draws.rows.map((row) => row.map((x, k) => (/^mu/.test(draws.columns[k]) ? x + by : x))),
  });
  const from = (sheet) => estimate(model, { ...options, posterior: drawsFile('some.csv', sheet) });
  let sound;
  beforeAll(async () => (sound = await from(draws)));

  test('sound draws give the known evidence', () => {
    expect(distance(sound, truth)).toBeLessThan(4);
    expect(sound.standardError).toBeLessThan(0.15);
  });

  test.each([
    ['shifted by about one sd', () => shifted(0.3)],
    ['shifted by about ten sd', () => shifted(3)],
    ['cut short', () => ({ ...draws, rows: draws.rows.slice(0, 12) })],
  ])('draws that were %s give it too, or a verdict not to trust them', async (_, change) => {
    const result = await from(change());
    if (result.verdict === 'reliable') expect(distance(result, truth)).toBeLessThan(4);
    else expect(result.warnings).not.toEqual([]);
    // The other method goes on adapting, and may make up for the draws.
    if (method === 'paper') expect(result.standardError).toBeGreaterThan(sound.standardError);
  });
});

const describeJags = findProgram('jags') ? describe : describe.skip;

describeJags('with JAGS', () => {
  test('CODA draws of a precision matrix, in another order, give the known evidence', async () => {
    file(
      'model.bug',
      `model {
        for (j in 1:10) {
          effect[j, 1:2] ~ dmnorm(centre, Omega)
          x[j] ~ dnorm(effect[j, 2], 4)
          y[j] ~ dnorm(effect[j, 1], 4)
        }
        for (d in 1:2) {
          centre[d] ~ dnorm(0, 1)
          inverseA[d] ~ dgamma(0.5, 1)
          R[d, d] <- 4 * inverseA[d]
          R[d, 3 - d] <- 0
        }
        Omega ~ dwish(R, 3)
      }`,
    );
    const vector = (name) => `${name} <- c(${normalData.map((row) => row[name])})\n`;
    file('data.R', vector('x') + vector('y'));
    const seeds = [1, 2].map((seed) => {
      file(`start${seed}.R`, `.RNG.name <- "base::Mersenne-Twister"\n.RNG.seed <- ${seed}\n`);
      return `parameters in "start${seed}.R", chain(${seed})`;
    });
    const script = ['model in "model.bug"', 'data in "data.R"', 'compile, nchains(2)', ...seeds];
    const monitors = ['centre', 'Omega', 'effect'].map((name) => `monitor ${name}`);
    script.push('initialize', 'update 500', ...monitors, 'update 2000', 'coda *', 'exit\n');
    expect(spawnSync('jags', [file('run.cmd', script.join('\n'))], { cwd: file('') }).status).toBe(
      0,
    );

    const posteriorMap = {
      order: ['b', 'a'],
      mu: 'centre',
      covariance: { from: 'Omega', scale: 'precision' },
      alpha: 'effect',
    };
    for (const options of [quick, {}]) {
      const posterior = [file('CODAindex.txt')];
      const result = await estimate(model, { ...options, posterior, posteriorMap });
      expect(distance(result, truth)).toBeLessThan(4);
      expect(result.standardError).toBeLessThan(0.15);
    }
  });
});
