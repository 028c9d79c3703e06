import { determinant, inverse, Matrix } from 'ml-matrix';
import { trace } from '../../kernels/expression/expr.js';
import { evaluator } from '../../kernels/reference/evaluate.js';
import { loadModel } from '../../src/model-file/load.js';
import { Random } from '../../src/numerics/random.js';
import { correlationCoordinates } from '../../src/populations/choice/correlations.js';
import { byHeterogeneity } from '../../src/populations/choice/order.js';
import { covarianceCoordinates } from '../../src/populations/covariance.js';
import { longDesign, simulated } from '../likelihoods/choice/support.js';

const SIZE = 5;
const plain = covarianceCoordinates(SIZE, [
  { members: [0, 1, 2, 3], scales: [1, 0.3, 2, 5], df: 2 },
  { members: [4], scales: [0.5], df: 1 },
]);
/** Where the free entries of Σ lie. */
const entries = [0, 5, 6, 10, 11, 12, 15, 16, 17, 18, 24];

/** The log prior as a density of Σ's entries, and the Σ of the traced factor. */
function traced(coordinates, x) {
  const graph = trace({ x: x.length }, (inputs) => {
    const { logPrior, factor } = coordinates.trace(inputs.x);
    return [logPrior, ...factor.flatMap((row) => [...row, ...Array(SIZE - row.length).fill(0)])];
  });
  const out = new Float64Array(1 + SIZE ** 2);
  evaluator(graph)({ x }, out);
  const slopes = Array.from(x, (value, i) => {
    const [above, below] = [1e-6, -1e-6].map((step) =>
      coordinates.toCovariance(x.with(i, value + step)),
    );
    return entries.map((at) => (above[at] - below[at]) / 2e-6);
  });
  const factor = Matrix.from1DArray(SIZE, SIZE, out.subarray(1));
  return {
    logDensity: out[0] - Math.log(Math.abs(determinant(slopes))),
    covariance: inverse(factor.mmul(factor.transpose())).to1DArray(),
  };
}

describe.each([[[0, 1, 2, 3]], [[3, 2, 1, 0]], [[2, 0, 3, 1]]])(
  'partial correlations in the order %j',
  (order) => {
    const coordinates = correlationCoordinates(plain, SIZE, order);
    const random = new Random(order);
    const places = [0, 0.3, 1].map((scale) =>
      random.normals(plain.dimension).map((z) => scale * z),
    );

    test('lead to one Σ, traced or not, and back', () => {
      for (const x of places) {
        const covariance = coordinates.toCovariance(x);
        traced(coordinates, x).covariance.forEach((entry, at) =>
          expect(entry).toBeCloseTo(covariance[at], 6),
        );
        coordinates
          .fromCovariance(covariance)
          .forEach((value, i) => expect(value).toBeCloseTo(x[i], 6));
      }
    });

    test('give Σ the prior that it has in a Cholesky factor', () => {
      for (const x of places) {
        const same = plain.fromCovariance(coordinates.toCovariance(x));
        expect(traced(coordinates, x).logDensity).toBeCloseTo(traced(plain, same).logDensity, 4);
      }
    });
  },
);

describe('the order of the partial correlations', () => {
  async function orderOf(tasks, random) {
    const data = longDesign(300, tasks, 3, ['x', 'y', 'z']);
    const keys = await simulated(
      { family: 'mixed-logit', data, random: ['x', 'y'], fixed: ['z'] },
      { 'beta.x': 1, 'beta.y': -1, 'beta.z': 0.7, 'sd.x': 1.5, 'sd.y': 0.8 },
    );
    const { problem } = await loadModel({ ...keys, random, fixed: [], correlated: true });
    return byHeterogeneity(problem as never).map((k) => random[k]);
  }

  test('starts with a coefficient that all subjects share, and keeps the rest as listed', async () => {
    expect(await orderOf(10, ['x', 'y', 'z'])).toEqual(['z', 'x', 'y']);
    expect(await orderOf(10, ['y', 'z', 'x'])).toEqual(['z', 'y', 'x']);
  });

  test('is as listed where each subject has one task', async () => {
    expect(await orderOf(1, ['y', 'z', 'x'])).toEqual(['y', 'z', 'x']);
  });
});
