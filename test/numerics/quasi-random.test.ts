import { latticePoints } from '../../src/numerics/quasi-random.js';
import { Random } from '../../src/numerics/random.js';

test.each([1, 8, 24, 100, 4096])(
  'each coordinate of %i lattice points visits every stratum',
  (count) => {
    const points = latticePoints(count, 5);
    for (let k = 0; k < 5; k++) {
      const strata = Array.from({ length: count }, (_, i) => Math.round(points[i * 5 + k] * count));
      expect(new Set(strata).size).toBe(count);
    }
  },
);

test('a shifted lattice is unbiased, with under a tenth of the variance of independent points', () => {
  const [count, dimension, shifts] = [128, 5, 300];
  const random = new Random([1, 'lattice']);
  // Each factor has mean 1 and variance 1/20.
  const factor = (x) => 0.5 + 3 * x * (1 - x);
  let sum = 0;
  let squares = 0;
  for (let shift = 0; shift < shifts; shift++) {
    const offsets = Array.from({ length: dimension }, () => random.uniform());
    const points = latticePoints(count, dimension).map(
      (x, at) => (x + offsets[at % dimension]) % 1,
    );
    let error = -1;
    for (let i = 0; i < count; i++) {
      const point = points.subarray(i * dimension, (i + 1) * dimension);
      error += point.reduce((product, x) => product * factor(x), 1) / count;
    }
    sum += error;
    squares += error ** 2;
  }
  expect(Math.abs(sum)).toBeLessThan(4 * Math.sqrt(squares));
  expect(squares / shifts).toBeLessThan((1.05 ** dimension - 1) / count / 10);
});
