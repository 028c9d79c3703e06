import { openDevice } from '../../../kernels/open.js';
import { recentre } from '../../../src/methods/choice/anchors.js';
import { locate, toCoordinates } from '../../../src/methods/choice/coordinates.js';
import { choicePaper } from '../../../src/methods/choice/paper.js';
import { toTheta } from '../../../src/likelihoods/choice/values.js';
import { loadModel } from '../../../src/model-file/load.js';
import { normalise } from '../../../src/numerics/log-sum.js';
import { Random } from '../../../src/numerics/random.js';
import { eisRegression } from '../../../src/proposals/eis.js';
import { mitisem } from '../../../src/proposals/mitisem.js';
import { logMixtureDensity } from '../../../src/proposals/mixture.js';
import { antitheticPairs, drawStratified } from '../../../src/proposals/stratified.js';
import { student } from '../../../src/proposals/student.js';
import { mean, sum, variance } from '../../support/statistics.js';
import { normalGrid } from '../../recipes/quadrature.js';
import {
  choiceProbability,
  longDesign,
  simulated,
  tasksBySubject,
} from '../../likelihoods/choice/support.js';

const one = (value) => Float64Array.of(value);

test('one EIS step fits a normal integrand exactly', () => {
  const whitened = new Random([1]).normals(2 * 20);
  // From N((1, 0), diag(1/4, 1)) to the mean (3, −1) and the precision ((4, 2), (2, 2)).
  const logIntegrand = Float64Array.from({ length: 20 }, (_, n) => {
    const [a, b] = [1 + whitened[2 * n] / 2 - 3, whitened[2 * n + 1] + 1];
    return 7 - (4 * a * a + 4 * a * b + 2 * b * b) / 2;
  });
  const start = { mean: Float64Array.of(1, 0), precisionLower: Float64Array.of(2, 0, 0, 1) };
  const fit = eisRegression(whitened, 2)(start, logIntegrand);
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

test('MitISEM adds a component for a second mode', async () => {
  const random = new Random([1]);
  const target = {
    weights: Float64Array.of(0.7, 0.3),
    components: [0, 7].map((centre) => student(one(centre), one(1), Infinity)),
  };
  const sample = async (mixture) => {
    const draws = drawStratified(
      mixture.weights,
      mixture.components.map(antitheticPairs),
      2000,
      random,
    );
    const weights = normalise(
      draws.map((x) => logMixtureDensity(target, x) - logMixtureDensity(mixture, x)),
    );
    const weightVariance = 2000 * sum(weights.map((weight) => weight ** 2)) - 1;
    return { points: Float64Array.from(draws, ([x]) => x), weights, weightVariance };
  };
  const fit = await mitisem(
    { weights: one(1), components: [student(one(0), one(1), 1)] },
    sample,
    random,
  );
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
  const theta = toTheta(
    model.problem,
    Float64Array.of(1, -2, 3, 0.5, 1, 2, 0.3, -0.6, 0.2, 0.9, 0.25),
  );
  const flat = ({ beta, lower, tau, gamma }) => [...beta, ...lower, tau, gamma];
  const again = flat(locate(model.problem, toCoordinates(model.problem, theta)).theta);
  flat(theta).forEach((value, i) => expect(again[i]).toBeCloseTo(value, 10));
});

describe("each subject's likelihood at a given θ", () => {
  const truth = { 'beta.x': 1.5, 'beta.y': -1, 'sd.x': 1 };
  const repeats = 200;

  async function setUp(method, scale) {
    const design = {
      family: scale ? 'gmnl' : 'mixed-logit',
      data: longDesign(12, 10, 3, ['x', 'y']),
      random: ['x'],
      fixed: ['y'],
    };
    const keys = await simulated(design, { ...truth, ...scale });
    const model = await loadModel(keys);
    const theta = toTheta(model.problem, Float64Array.from(Object.values({ ...truth, ...scale })));
    const exact = tasksBySubject(keys.data).map((tasks) => {
      const numeric = tasks.map((rows) =>
        rows.map(({ x, y, chosen }) => ({ x: +x, y: +y, chosen })),
      );
      const terms = (scale ? normalGrid(40) : [[0, 1]]).flatMap(([zeta, outer]) =>
        normalGrid(120).map(([z, inner]) => {
          const lambda = Math.exp(theta.tau * zeta - theta.tau ** 2 / 2);
          const x = 1.5 * lambda + (theta.gamma + (1 - theta.gamma) * lambda) * z;
          return outer * inner * choiceProbability(numeric, (row) => x * row.x - lambda * row.y);
        }),
      );
      return Math.log(sum(terms));
    });
    return {
      model,
      theta,
      exact,
      tasks: await method(model.problem).open(await openDevice('cpu')),
    };
  }

  /** Checks that the estimates are unbiased, and gives the variance of their summed logs. */
  function checkedVariance({ logMeans }, exact) {
    const errors = exact.map((value, j) =>
      Array.from({ length: repeats }, (_, i) => logMeans[i * exact.length + j] - value),
    );
    for (const own of errors) {
      const ratios = own.map(Math.exp);
      expect(Math.abs(mean(ratios) - 1)).toBeLessThan(
        4.5 * Math.sqrt(variance(ratios) / repeats) + 1e-3,
      );
    }
    return sum(errors.map(variance));
  }

  test.each([[undefined], [{ tau: 0.5, gamma: 0.3 }]])(
    'paper agrees with quadrature and meets its σ², with scale %j',
    async (scale) => {
      const { model, theta, exact, tasks } = await setUp(choicePaper, scale);
      const input = {
        anchors: [recentre(model.problem, theta)],
        thetas: Array(repeats).fill(theta),
        key: [2],
      };
      const estimates = await tasks.paperLikelihoods({ ...input, effort: { variance: 0.02 } });
      // Counts are rounded up, and a pilot of 20 is rough.
      const found = checkedVariance(estimates, exact);
      expect(found).toBeGreaterThan(0.008);
      expect(found).toBeLessThan(0.04);
    },
  );
});
