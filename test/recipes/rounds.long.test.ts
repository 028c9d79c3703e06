import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { laggards, relevelled } from '../../src/recipes/site-rounds.js';
import { longDesign, run, simulated } from '../likelihoods/choice/support.js';

test('rounds settle among hundreds of subjects whose choices say little', async () => {
  const random = [...'abcdefgh'];
  const keys = await simulated(
    { family: 'mixed-logit', data: longDesign(300, 10, 3, random), random },
    Object.fromEntries(
      random.flatMap((name) => [
        [`beta.${name}`, 1],
        [`sd.${name}`, 2],
      ]),
    ),
  );
  const result = await run({ ...keys, correlated: true }, { draws: 64 });
  expect(result.run.details.adaptationRounds).toBeLessThan(17);
});

test('a far noisier unit lags after the first rounds, unless it is one of very many', () => {
  const noise = Float64Array.of(0.2, 9, 0.1, 0.3, 1);
  expect(laggards({ noise, age: 8 })).toEqual([1]);
  expect(laggards({ noise, age: 1 })).toEqual([]);
  expect(laggards({ noise: new Float64Array(1000).fill(0.2).with(1, 9), age: 8 })).toEqual([]);
});

test('many subjects who disagree about a shared effect are fitted without a surrogate', () => {
  const output = execFileSync(process.execPath, [join(__dirname, 'strained.cjs')], {
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  const { results, truth } = JSON.parse(output);
  for (const { logMarginalLikelihood, standardError, verdict } of results) {
    expect(verdict).toBe('reliable');
    expect(Math.abs(logMarginalLikelihood - truth)).toBeLessThan(4 * standardError);
  }
  expect(results.some(({ run }) => !run.details.annealingStages)).toBe(true);
});

test('a corrected level is refined until its corrections are quiet, and its cost follows', async () => {
  const spreads = [0, 0.1, 2, 5];
  const stage = {
    run: async (name, { level, plan }) =>
      name === 'operations'
        ? Float64Array.of(1000 / 2 ** level)
        : Float64Array.of(-1, 1).map((sign) => sign * spreads[plan.level]),
  };
  const fitted = {
    sites: [[]],
    noise: Float64Array.of(1),
    operations: Float64Array.of(300),
    mix: { priorShare: 0 },
    level: 3,
    corrected: true,
  };
  const found = await relevelled(stage, { population: { classes: 1 } }, fitted, () => []);
  expect(found).toMatchObject({ level: 1, corrected: true, operations: Float64Array.of(1050) });
});
