import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { estimate } from '../../src/runs/estimate.js';
import { loadModel } from '../../src/models/load.js';
import { is2Json } from '../support/command.js';
import { describeShared, sharedPath } from '../support/shared.js';

const run = (...names) =>
  JSON.parse(
    execFileSync(process.execPath, [join(__dirname, 'cases.cjs'), ...names], {
      encoding: 'utf8',
      maxBuffer: Infinity,
    }),
  );

describe('the estimate is within four standard errors of', () => {
  const cases = {
    flat: '0 for a likelihood of 1',
    flatDiagonal: '0 for a likelihood of 1, with independent effects',
    flatGroups: '0 for a likelihood of 1, with blocks, a covariate and a narrow prior',
    flatAlone: '0 for a likelihood of 1, with one subject',
    differing: "a normal hierarchy's evidence",
    alike: "a normal hierarchy's evidence when subjects do not differ",
    far: 'the evidence when the effects lie a thousand prior sds out',
    twins: 'the evidence when each subject has two modes',
  };
  let results;
  beforeAll(() => void (results = run(...Object.keys(cases))));

  test.each(Object.entries(cases).map(([name, text]) => [text, name]))('%s', (_, name) => {
    const { logMarginalLikelihood, standardError, truth, verdict } = results[name];
    expect(verdict).not.toBe('unreliable');
    expect(standardError).toBeLessThanOrEqual(0.05);
    expect(Math.abs(logMarginalLikelihood - truth)).toBeLessThan(4 * standardError);
  });
});

test('over 400 seeds, two standard errors cover the evidence 91% to 99% of the time', () => {
  const { coverage } = run('coverage');
  expect(coverage).toBeGreaterThanOrEqual(0.91);
  expect(coverage).toBeLessThanOrEqual(0.99);
});

test('a likelihood that is NaN is reported with its subject and values', async () => {
  const model = await loadModel({
    family: {
      name: 'faulty',
      effects: { a: 'identity' },
      outcomes: ['y'],
      logLikelihood: ({ y }, { a }) => (y[0] ? Math.log(a) - a : 0),
    },
    data: [
      { subject: 'fine', y: 0 },
      { subject: 'odd', y: 1 },
    ],
  });
  await expect(estimate(model)).rejects.toThrow(/"odd".*a = -\d/s);
});

describeShared('on real data', () => {
  test.each([
    ['forstmann-3', 'exact'],
    ['lexical-speed-1', 'exact'],
    ['few-trials', 'exact'],
    ['forstmann-1', 'paper'],
  ])('%s with the %s density agrees with its reference value', (name, density) => {
    const rows = readFileSync(sharedPath('reference', 'evidence.csv'), 'utf8').split('\n');
    const [value, error] = rows
      .find((row) => row.startsWith(`${name},${density},`))
      .split(',')
      .slice(2)
      .map(Number);
    const model = sharedPath('models', `${name}.yaml`);
    const result = is2Json(['estimate', model, '--set', `density=${density}`, '--threads', 1]);
    expect(result.standardError).toBeLessThanOrEqual(0.05);
    expect(Math.abs(result.logMarginalLikelihood - value)).toBeLessThan(
      4 * Math.hypot(result.standardError, error) + 0.03,
    );
  });
});
