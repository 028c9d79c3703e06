import { estimate } from '../../../src/workflows/estimate/index.js';
import { sample } from '../../../src/workflows/sample.js';
import { namedFiles } from '../../support/scratch.js';
import { describeShared, sharedPath } from '../../support/shared.js';
import { distance } from '../../support/statistics.js';

describeShared('on forstmann-3', () => {
  const model = sharedPath('models', 'forstmann-3.yaml');
  const file = namedFiles();
  let posterior;
  beforeAll(async () => {
    const stages = { draws: 400, chains: 2, burnIn: 40, adaptation: 40, particles: 16 };
    ({ posterior } = await sample(model, { ...stages, threads: 1 }));
  });

  test.each([
    ['b[1]', 0.28],
    ['b[2]', 0.22],
    ['b[3]', -0.01],
    ['A', -0.4],
    ['v[correct]', 1.13],
    ['v[error]', 0.31],
    ['t0', -1.74],
  ])("the sampler's mean of mu.%s is the reference's %d", (effect, expected) => {
    const { mean, standardError } = posterior[`mu.${effect}`];
    expect(standardError).toBeLessThan(0.02);
    expect(Math.abs(mean - expected)).toBeLessThan(0.01 + 4 * standardError);
  });

  test('a small run of the published method agrees with the reference value', async () => {
    // A short chain of the sampler is too few draws for the 35 dimensions of θ.
    const drawsOut = file('draws.csv');
    await estimate(model, { draws: 6000, drawsOut, resample: 3000, threads: 1 });
    const options = {
      method: 'paper',
      posterior: [drawsOut],
      particles: 32,
      draws: 640,
      threads: 1,
    };
    const result = await estimate(model, options);
    expect(distance(result, { logMarginalLikelihood: 7488.8, standardError: 0.01 })).toBeLessThan(
      4,
    );
    expect(result.standardError).toBeLessThan(0.5);
  });
});
