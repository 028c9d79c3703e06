import { LuDecomposition, Matrix } from 'ml-matrix';
import { sum } from '../../kernels/expression/expr.js';
import { gradient } from '../../kernels/expression/grad.js';
import { openDevice } from '../../kernels/open.js';
import { openRoutine } from '../../kernels/routine/open.js';
import { traceRoutine } from '../../kernels/routine/trace.js';
import { Random } from '../../src/numerics/random.js';
import { covarianceCoordinates } from '../../src/populations/covariance.js';
import { matrixLogChart } from '../../src/populations/matrix-log.js';

describe.each([
  ['two effects', [[0, 1]]],
  ['blocks that interleave', [[0, 2, 5], [1], [3, 4]]],
  ['nine effects', [[...Array(9).keys()]]],
])('the matrix logarithm of %s', (name, members) => {
  const blocks = members.map((own) => ({ members: own, scales: own.map(() => 1), df: 2 }));
  const coordinates = covarianceCoordinates(members.flat().length, blocks);
  // Two coordinates that are no part of Σ come first.
  const size = 2 + coordinates.dimension;
  const chart = matrixLogChart(size, coordinates.correlated(2));
  const random = new Random([name]);
  const places = [0, 0.05, 0.4, 0.9].map((scale) => random.normals(size).map((z) => scale * z));
  const slopesOf = (value, place) =>
    Array.from(place, (x, i) => {
      const [above, below] = [1e-5, -1e-5].map((step) => value(place.with(i, x + step)));
      return above.map((entry, k) => (entry - below[k]) / 2e-5);
    });

  test('leads back from θ', () => {
    for (const place of places) {
      const back = chart.fromTheta(chart.toTheta(place).theta);
      back.forEach((value, i) => expect(value).toBeCloseTo(place[i], 6));
    }
  });

  test('has the Jacobian that differences give', () => {
    for (const place of places) {
      const jacobian = new Matrix(slopesOf((at) => [...chart.toTheta(at).theta], place));
      const { determinant } = new LuDecomposition(jacobian);
      expect(chart.toTheta(place).logJacobian).toBeCloseTo(Math.log(Math.abs(determinant)), 4);
    }
  });

  test('is traced with about that Jacobian, and with its own gradient', async () => {
    const target = (r, x, logDensity, slopes) => {
      const theta = x.take(size);
      const value = sum(theta.map((entry, i) => entry.mul(Math.sin(i))));
      r.set([logDensity, value], [slopes, gradient(value, theta)]);
    };
    const routine = traceRoutine((r) =>
      chart.trace(target)(
        r,
        r.array('input', 'place', size),
        r.array('output', 'value', 1),
        r.array('output', 'slopes', size),
      ),
    );
    const runner = await openRoutine(await openDevice('reference'), routine);
    const run = (place) =>
      runner.run({
        lanes: 1,
        parts: 1,
        tables: {},
        inputs: { place },
        results: ['value', 'slopes'],
      });
    for (const place of places.slice(0, 3)) {
      const { theta, logJacobian } = chart.toTheta(place);
      const exact = theta.reduce((total, entry, i) => total + entry * Math.sin(i), logJacobian);
      const { value, slopes } = await run(place);
      expect(Math.abs(value[0] - exact)).toBeLessThan(0.2);
      const way = random.normals(size);
      const moved = (step) => run(place.map((x, i) => x + step * way[i]));
      const slope = ((await moved(1e-4)).value[0] - (await moved(-1e-4)).value[0]) / 2e-4;
      expect(slopes.reduce((total, own, i) => total + own * way[i], 0)).toBeCloseTo(slope, 1);
    }
  });
});
