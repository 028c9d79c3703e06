import { directionalDerivative } from '../../kernels/derivative.js';
import type { Device } from '../../kernels/device.js';
import { exp, log, select, sqrt, sum, trace } from '../../kernels/expression/expr.js';
import { gradient } from '../../kernels/expression/grad.js';
import {
  cholesky,
  logDeterminant,
  toTriangle,
  triangleSize,
} from '../../kernels/expression/matrix.js';
import { traceEigen } from '../../kernels/routine/eigen.js';
import { openRoutine } from '../../kernels/routine/open.js';
import { nextUniform, stateWord } from '../../kernels/routine/random.js';
import { adding, traceRoutine } from '../../kernels/routine/trace.js';
import { singleRun } from '../../kernels/trials.js';

const range = (length) => Float64Array.from({ length }, (_, i) => i);

function expectClose(actual, expected, tolerance = 2e-5) {
  expect(actual).toHaveLength(expected.length);
  const misses = [...actual].map((x, i) => Math.abs(x - expected[i]) / (1 + Math.abs(expected[i])));
  expect(Math.max(...misses)).toBeLessThan(tolerance);
}

/** What every device must do with routines and derivatives. */
export function routineConformance(getDevice: () => Device) {
  async function run(build, launch, likelihood?) {
    const runner = await openRoutine(getDevice(), traceRoutine(build), likelihood);
    const results = await runner.run({
      tables: {},
      inputs: {},
      parts: 1,
      results: ['out'],
      ...launch,
    });
    runner.dispose();
    return results;
  }

  test('loops take their counts from a table, and totals are summed over the lanes', async () => {
    const counts = Float64Array.of(3, 0, 2);
    const { out, total } = await run(
      (r) => {
        const [x, out] = [r.array('input', 'x', 1), r.array('output', 'out', 1)];
        r.set([out, 0]);
        r.loop(r.table('counts').row(r.part), (i) => {
          r.set(adding(out, [x.at().mul(r.table('terms').row(i, 2).at(1))]));
        });
        r.set(adding(r.array('total', 'total', 1), [out.at()]));
      },
      {
        lanes: 10,
        parts: 3,
        tables: { counts, terms: range(6) },
        inputs: { x: range(10) },
        results: ['out', 'total'],
      },
    );
    expectClose(
      out,
      [9, 0, 4].flatMap((factor) => [...range(10)].map((x) => factor * x)),
    );
    expectClose(total, [9 * 45, 0, 4 * 45]);
  });

  test('a long statement reads all its values before it writes any', async () => {
    const { out } = await run(
      (r) => {
        const out = r.array('output', 'out', 500);
        r.set([out, r.array('input', 'x', 500).take(500)]);
        r.set([out, out.take(500).map((value, i) => value.mul(2).add(out.at(499 - i)))]);
      },
      { lanes: 1, inputs: { x: range(500) } },
    );
    expectClose(
      out,
      range(500).map((i) => i + 499),
    );
  });

  test('every lane of every part draws its own stream of uniforms', async () => {
    const seeds = Uint32Array.from(range(20), (i) => i * 2654435761);
    const { out } = await run((r) => r.uniforms(7, r.array('output', 'out', 7)), {
      lanes: 5,
      parts: 2,
      seeds,
    });
    const expected = [0, 1].flatMap((part) =>
      [...range(5)].flatMap((lane) => {
        const state = Int32Array.from(range(4), (word) =>
          stateWord(seeds[4 * lane + word], part, word),
        );
        return [...range(7)].map(() => nextUniform(state));
      }),
    );
    expect([...out]).toEqual(expected);
    expect(new Set(out).size).toBe(70);
  });

  test('the gradient of a log determinant is the inverse matrix', async () => {
    // The inverse of I + 11ᵀ is I − 11ᵀ / (n + 1).
    const size = 12;
    const diagonal = [...range(size)].flatMap((i) => [...range(i + 1)].map((k) => Number(i === k)));
    const { out } = await run(
      (r) => {
        const entries = r.array('input', 'x', triangleSize(size)).take(triangleSize(size));
        const half = logDeterminant(cholesky(toTriangle(entries, size)).lower);
        r.set([r.array('output', 'out', entries.length), gradient(half, entries)]);
      },
      { lanes: 1, inputs: { x: Float64Array.from(diagonal, (one) => one + 1) } },
    );
    expectClose(
      out,
      diagonal.map((one) => (one ? 6 / 13 : -1 / 13)),
    );
  });

  test.each([2, 5, 12])('the eigenvectors of a matrix of size %d give it back', async (size) => {
    const width = triangleSize(size);
    // The first lane's matrix is zero, so that all its eigenvalues tie.
    const matrix = range(3 * width).map((i) => (i < width ? 0 : Math.sin(i * i)));
    const { out } = await run(
      (r) => {
        const given = toTriangle(r.array('input', 'matrix', width).take(width), size);
        const { values, vectors } = traceEigen(r, given);
        const entry = (i, k) =>
          sum(
            given.map((_, a) =>
              values
                .at(a)
                .mul(vectors.at(a * size + i))
                .mul(vectors.at(a * size + k)),
            ),
          );
        r.set([
          r.array('output', 'out', width),
          given.flatMap((row, i) => row.map((_, k) => entry(i, k))),
        ]);
      },
      { lanes: 3, inputs: { matrix } },
    );
    expectClose(out, matrix, 2e-3);
  });

  test('a NaN in the branch that is not taken stays out of the gradient', async () => {
    const { out } = await run(
      (r) => {
        const x = r.array('input', 'x', 1).take(1);
        const y = select(x[0].greater(0), sqrt(log(x[0].add(1))), x[0].mul(3));
        r.set([r.array('output', 'out', 1), gradient(y, x)]);
      },
      { lanes: 2, inputs: { x: Float64Array.of(-2, Math.E - 1) } },
    );
    expectClose(out, [3, 0.5 / Math.E]);
  });

  // The state is the sum of the earlier rows times exp(a), so the log likelihood is
  // 4 exp(a) − Σ (row − a)² for the rows 1, 2 and 3.
  const learner = {
    density: trace(
      { parameter: 1, column: 1, state: 1 },
      ({ parameter: [a], column: [row], state: [seen] }) => [
        sum([seen, row.sub(a).square().neg()]),
        seen.add(row.mul(exp(a))),
      ],
    ),
    trials: singleRun(Float64Array.of(1, 2, 3)),
  };
  const evaluate = (size) => (r) => {
    r.set([r.effects(size), r.array('input', 'x', size).take(size)]);
    r.set([r.array('output', 'out', 1), r.logLikelihood(r.integer(0))]);
  };
  const exact = (a) => 4 * Math.exp(a) - (14 - 12 * a + 3 * a * a);

  test.each([
    ['a traced density', learner],
    ['a plain function', (_, effects) => exact(effects[0])],
  ])("a routine evaluates %s, less the subject's offset", async (_, likelihood) => {
    const x = Float64Array.of(-1, 0, 0.5, 1, 2);
    const launch = { lanes: 5, inputs: { x }, offsets: Float64Array.of(7) };
    const { out } = await run(evaluate(1), launch, likelihood);
    expectClose(
      out,
      x.map((a) => exact(a) - 7),
    );
  });

  test('a directional derivative follows the state from row to row', async () => {
    const launch = { lanes: 2, inputs: { x: Float64Array.of(0.5, 1, -1, -2) } };
    const { out } = await run(evaluate(2), launch, directionalDerivative(learner));
    const slope = (a) => 4 * Math.exp(a) + 12 - 6 * a;
    expectClose(out, [slope(0.5), -2 * slope(-1)]);
  });
}
