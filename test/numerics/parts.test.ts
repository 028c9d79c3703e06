import fc from 'fast-check';
import { eigen, fromEigen } from '../../src/numerics/eigen.js';
import { concatenate, diagonalMatrix, dot } from '../../src/numerics/linear.js';
import { gaussRule } from '../../src/numerics/quadrature.js';
import { Random } from '../../src/numerics/random.js';
import { drawMixture, fitMixture } from '../../src/proposals/mixture.js';
import { student } from '../../src/proposals/student.js';

const closeTo = (values, digits = 8) => [...values].map((value) => expect.closeTo(value, digits));

test('an eigendecomposition is orthonormal and gives the matrix back, with ties and zeros too', () => {
  const matrices = fc
    .integer({ min: 1, max: 9 })
    .chain((size) =>
      fc.tuple(
        fc.constant(size),
        fc.array(fc.integer({ min: -2, max: 2 }), { minLength: size ** 2, maxLength: size ** 2 }),
      ),
    );
  const holds = fc.property(matrices, ([size, entries]) => {
    const matrix = Float64Array.from(
      entries,
      (value, i) => value * entries[(i % size) * size + Math.floor(i / size)],
    );
    const { values, vectors } = eigen(matrix, size);
    expect([...fromEigen(vectors, values)]).toEqual(closeTo(matrix));
    const ones = values.map(() => 1);
    expect([...fromEigen(vectors, ones)]).toEqual(closeTo(diagonalMatrix(ones)));
  });
  fc.assert(holds, { seed: 1, numRuns: 100 });
});

test('a Gauss rule of six nodes sums polynomials up to degree 11 exactly, and no further', () => {
  const random = new Random(['rule']);
  const points = random.normals(200);
  const masses = points.map(() => 1 + random.integer(3));
  const { nodes, weights } = gaussRule(points, masses, 6);
  const ratio = (degree) =>
    dot(
      nodes.map((x) => x ** degree),
      weights,
    ) /
    dot(
      points.map((x) => x ** degree),
      masses,
    );
  for (let degree = 0; degree < 12; degree++) expect(ratio(degree)).toBeCloseTo(1, 8);
  expect(ratio(12)).toBeLessThan(0.9999);
});

test('EM recovers a mixture of two normals', () => {
  const components = [
    [-2, 0],
    [3, 1],
  ].map((mean) => student(Float64Array.from(mean), diagonalMatrix([1, 0.25]), Infinity));
  const random = new Random(['mixture']);
  const truth = { weights: Float64Array.of(0.7, 0.3), components };
  const points = concatenate(Array.from({ length: 4000 }, () => drawMixture(truth, random)));
  const { mixture } = fitMixture(points, 2, { components: 2 }, random);
  const small = mixture.weights[0] < 0.5 ? 0 : 1;
  expect(Math.abs(mixture.weights[small] - 0.3)).toBeLessThan(4 * Math.sqrt(0.21 / 4000));
  expect(Math.abs(mixture.components[small].mean[0] - 3)).toBeLessThan(4 / Math.sqrt(1200));
});
