import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { log } from '../../kernels/expression/expr.js';
import { estimate } from '../../src/workflows/estimate/index.js';
import { loadModel } from '../../src/model-file/load.js';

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
    crowded: 'the evidence beside six effects that the data leave to the prior',
  };
  let results;
  beforeAll(() => void (results = run(...Object.keys(cases))));

  test.each(Object.entries(cases).map(([name, text]) => [text, name]))('%s', (_, name) => {
    const { logMarginalLikelihood, standardError, truth, verdict } = results[name];
    expect(verdict).not.toBe('unreliable');
    expect(standardError).toBeLessThanOrEqual(0.05);
    expect(Math.abs(logMarginalLikelihood - truth)).toBeLessThan(4 * standardError);
  });

  test('the last of these by annealed draws', () => {
    expect(results.crowded.run.details.annealingStages).toBeGreaterThan(0);
  });
});

test('fresh particles give a likelihood of 1 back however narrow Σ is', () => {
  for (const logMean of run('narrow').narrow) expect(Math.abs(logMean)).toBeLessThan(0.01);
});

test('a wrong level of the likelihood gives the exact evidence once it is corrected', () => {
  const [plain, corrected] = run('correction').correction;
  expect(Math.abs(plain)).toBeGreaterThan(20);
  expect(Math.abs(corrected)).toBeLessThan(4);
});

test('a density that is NaN is reported with its subject and values', async () => {
  const model = await loadModel({
    family: {
      name: 'faulty',
      kind: 'boundaries',
      parameters: { a: { link: 'identity' } },
      start: () => ({ a: 1 }),
      logDensity: ({ parameters: { a }, rt }) => log(a.mul(rt.sub(1)).add(1)).sub(a.square()),
    },
    data: [
      { subject: 'fine', response: 0, rt: 1 },
      { subject: 'odd', response: 1, rt: 3 },
    ],
    parameters: { a: '~ 1' },
  });
  await expect(estimate(model, { threads: 1 })).rejects.toThrow(/"odd".*a = -\d/s);
});
