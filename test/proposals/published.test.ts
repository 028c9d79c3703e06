import { openDevice } from '../../kernels/open.js';
import { mitisemRound, startMitisem } from '../../src/algorithms/mitisem.js';
import { emptyLedger } from '../../src/is2/ledger.js';
import { loadModel } from '../../src/model-file/load.js';
import { cholesky } from '../../src/numerics/linear.js';
import { Random } from '../../src/numerics/random.js';
import { hierarchyOf } from '../../src/populations/index.js';
import { evaluateTerms } from '../../src/populations/terms.js';
import { logMixtureDensity } from '../../src/proposals/mixture.js';
import { eisDesign } from '../../src/proposals/published/eis.js';
import { publishedEstimates } from '../../src/proposals/published/estimate.js';
import { priorsAt, siteOfNormal } from '../../src/proposals/published/normals.js';
import { hierarchyKernels } from '../../src/proposals/sites/kernels.js';
import { antitheticPairs, drawStratified } from '../../src/proposals/stratified.js';
import { student } from '../../src/proposals/student.js';
import { FROM_MITISEM } from '../../src/recipes/paper/settings.js';
import { PARTICLES } from '../../src/recipes/settings.js';
import {
  choiceProbability,
  longDesign,
  simulated,
  tasksBySubject,
} from '../likelihoods/choice/support.js';
import { normalGrid } from '../recipes/quadrature.js';
import { mean, sum, variance } from '../support/statistics.js';

const one = (value) => Float64Array.of(value);

test('one EIS step fits a normal integrand exactly', () => {
  const { whitened, step } = eisDesign(2, new Random([1]));
  // From N((1, 0), diag(1/4, 1)) to the mean (3, −1) and the precision ((4, 2), (2, 2)).
  const logIntegrand = Float64Array.from(whitened, ([first, second]) => {
    const [a, b] = [1 + first / 2 - 3, second + 1];
    return 7 - (4 * a * a + 4 * a * b + 2 * b * b) / 2;
  });
  const start = { mean: Float64Array.of(1, 0), precisionLower: Float64Array.of(2, 0, 0, 1) };
  const fit = step(start, logIntegrand);
  [3, -1, 2, 0, 1, 1].forEach((value, i) =>
    expect([...fit.mean, ...fit.precisionLower][i]).toBeCloseTo(value, 8),
  );
});

test('stratified draws keep the shares exactly, and on average for an odd count', () => {
  const random = new Random([1]);
  const samplers = [-50, 50].map((centre) =>
    antitheticPairs(student(one(centre), one(1), Infinity)),
  );
  const high = (count) =>
    drawStratified([0.75, 0.25], samplers, count, random).filter(([x]) => x > 0);
  expect(mean(high(16).map(([x]) => x))).toBeCloseTo(50, 10);
  expect(high(16)).toHaveLength(4);
  const counts = Array.from({ length: 4000 }, () => high(3).length);
  expect(Math.abs(mean(counts) - 0.75)).toBeLessThan(4 * Math.sqrt(variance(counts) / 4000));
});

test('MitISEM adds a component for a second mode', () => {
  const random = new Random([1]);
  const target = {
    weights: Float64Array.of(0.7, 0.3),
    components: [0, 7].map((centre) => student(one(centre), one(1), Infinity)),
  };
  let fit = startMitisem({ weights: one(1), components: [student(one(0), one(1), 1)] });
  for (let round = 0; round < FROM_MITISEM.mostRounds && !fit.finished; round++) {
    const { mixture } = fit;
    const draws = drawStratified(
      mixture.weights,
      mixture.components.map(antitheticPairs),
      2000,
      random,
    );
    const logWeights = Float64Array.from(
      draws,
      (x) => logMixtureDensity(target, x) - logMixtureDensity(mixture, x),
    );
    fit = mitisemRound(fit, draws, logWeights, random, emptyLedger());
  }
  expect(fit.mixture.components.length).toBeGreaterThan(1);
  expect(fit.weightVariance).toBeLessThan(0.2);
});

test('coordinates lead back to the same θ', async () => {
  const data = longDesign(2, 2, 2, ['x', 'y', 'z']);
  const model = await loadModel({
    family: 'gmnl',
    data,
    random: ['x', 'y', 'z'],
    correlated: true,
    distributions: { y: 'lognormal' },
  });
  const { fromValues, toValues } = hierarchyOf(model.problem).population;
  const values = Float64Array.of(1, -2, 3, 0.5, 1, 2, 0.3, -0.6, 0.2, 0.9, 0.25);
  const again = toValues(fromValues(values));
  values.forEach((value, i) => expect(again[i]).toBeCloseTo(value, 10));
});

describe('the published estimate of the likelihood at a given θ', () => {
  const truth = { 'beta.x': 1.5, 'beta.y': -1, 'sd.x': 1 };
  const repeats = 200;

  async function setUp(scale) {
    const design = {
      family: scale ? 'gmnl' : 'mixed-logit',
      data: longDesign(12, 10, 3, ['x', 'y']),
      random: ['x'],
      fixed: ['y'],
    };
    const keys = await simulated(design, { ...truth, ...scale });
    const model = await loadModel(keys);
    const { tau, gamma } = scale ?? { tau: 0, gamma: 0 };
    const exact = tasksBySubject(keys.data).map((tasks) => {
      const numeric = tasks.map((rows) =>
        rows.map(({ x, y, chosen }) => ({ x: +x, y: +y, chosen })),
      );
      const terms = (scale ? normalGrid(40) : [[0, 1]]).flatMap(([zeta, outer]) =>
        normalGrid(120).map(([z, inner]) => {
          const lambda = Math.exp(tau * zeta - tau ** 2 / 2);
          const x = 1.5 * lambda + (gamma + (1 - gamma) * lambda) * z;
          return outer * inner * choiceProbability(numeric, (row) => x * row.x - lambda * row.y);
        }),
      );
      return Math.log(sum(terms));
    });
    const hierarchy = hierarchyOf(model.problem);
    const values = Float64Array.from(Object.values({ ...truth, ...scale }));
    return {
      theta: hierarchy.population.fromValues(values),
      exact: sum(exact),
      kernels: hierarchyKernels(hierarchy, await openDevice('cpu')),
    };
  }

  test.each([
    ['eis', undefined],
    ['prior', { tau: 0.5, gamma: 0.3 }],
  ])('agrees with quadrature and meets its σ², with particles from %s', async (proposal, scale) => {
    const { theta, exact, kernels } = await setUp(scale);
    const { logPrior, terms } = evaluateTerms(kernels.population, theta);
    const { varying } = kernels.population;
    // EIS starts from the population itself.
    const sites = priorsAt(kernels.population, terms).map((prior) => {
      const { mean, precision } = prior;
      const normal = { mean: mean.slice(0, varying), precisionLower: cholesky(precision, varying) };
      return [siteOfNormal(normal, prior, 0)];
    });
    const published = { proposal, ...FROM_MITISEM[proposal], variance: 0.02 };
    const { logTargets } = await publishedEstimates(
      kernels,
      { sites, mix: PARTICLES.mix, published },
      Array(repeats).fill(theta),
      { random: new Random([2]), ledger: emptyLedger() },
    );
    const errors = logTargets.map((logTarget) => logTarget - logPrior - exact);
    const ratios = errors.map(Math.exp);
    expect(Math.abs(mean(ratios) - 1)).toBeLessThan(4 * Math.sqrt(variance(ratios) / repeats));
    // Counts are rounded up, and a pilot of 20 is rough.
    expect(variance(errors)).toBeGreaterThan(0.008);
    expect(variance(errors)).toBeLessThan(0.04);
  });
});
