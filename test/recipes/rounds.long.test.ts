import { laggards } from '../../src/recipes/site-rounds.js';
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
