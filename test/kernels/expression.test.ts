import * as e from '../../kernels/expression/expr.js';
import * as f from '../../kernels/expression/functions.js';
import { dependsOn, inline, lower } from '../../kernels/expression/lower.js';
import { interpolate } from '../../kernels/expression/polynomial.js';
import * as scalar from '../../kernels/expression/scalar.js';
import { evaluator } from '../../kernels/reference/evaluate.js';
import { referenceDevice } from '../../kernels/reference/device.js';
import { wasmDevice } from '../../kernels/wasm/device.js';
import { evaluateOn, expectClose } from './programs.js';

const traceOne = (build) => e.trace({ x: 2 }, ({ x }) => [build(...x)]);
const operations = (graph) => graph.nodes.filter((node) => node.args).map(({ op }) => op);

function evaluate(graph, x: number[]): number {
  const outputs = new Float64Array(1);
  evaluator(graph)({ x }, outputs);
  return outputs[0];
}

describe('tracing', () => {
  test('equal subexpressions become one node', () => {
    const graph = traceOne((x, y) => e.exp(x.add(y)).mul(e.exp(x.add(y))));
    expect(operations(graph)).toEqual(['add', 'exp', 'mul']);
  });

  test('a sum of 50,000 terms does not overflow the stack', () => {
    const graph = traceOne((x) => e.sum(Array(50_000).fill(x)));
    expect(operations(lower(graph, 'float32'))).toHaveLength(49_999);
  });

  test('JavaScript arithmetic on an expression says what to write instead', () => {
    expect(() => traceOne((x) => x + 1)).toThrow(/Write x.add\(y\)/);
    expect(() => traceOne((x) => x.add(undefined))).toThrow(/Expected an expression or a number/);
  });

  test('a graph can be built into another', () => {
    const inner = traceOne((x, y) => x.div(y));
    const outer = traceOne((x, y) => inline(inner, { x: [y, x.add(1)] })[0]);
    expect(evaluate(outer, [3, 10])).toBe(2.5);
  });
});

describe('lowering', () => {
  test('constants fold, and the branch that they rule out goes', () => {
    const graph = traceOne((x) => e.select(e.exp(0).less(2), x.mul(e.exp(0)).add(0), e.log(x)));
    expect(lower(graph, 'float32').nodes).toEqual([{ op: 'input', source: 'x', index: 0 }]);
  });

  test('x · 0 stays, since x may be infinite', () => {
    const graph = traceOne((x) => x.mul(0));
    expect(evaluate(graph, [Infinity, 0])).toBeNaN();
  });

  test('only what an input reaches depends on it', () => {
    const graph = e.trace({ slow: 1, fast: 1 }, (x) => [e.exp(x.slow[0]).add(x.fast[0])]);
    expect(dependsOn(graph, 'fast')).toEqual([false, false, true, true]);
  });

  test('interpolation recovers a polynomial', () => {
    expectClose(
      interpolate((x) => 2 - x + 5 * x ** 3, 4),
      [2, -1, 0, 5, 0],
      1e-13,
    );
  });
});

describe('the scalar normal distribution', () => {
  /** ∫₀^∞ uᵖ exp(−xu − u²/2) du, by the trapezoid rule in log u. */
  function integral(x: number, power: number): number {
    let total = 0;
    for (let step = -900; step < 80; step++) {
      const u = Math.exp(step / 16);
      total += (u ** (power + 1) * Math.exp(-x * u - (u * u) / 2)) / 16;
    }
    return total;
  }

  test.each([0, 0.5, 1.99, 2, 3, 10, 300])('the two ratios at %d match their integrals', (x) => {
    const ratios = [scalar.millsRatio(x) / integral(x, 0), scalar.lossRatio(x) / integral(x, 1)];
    expectClose(ratios, [1, 1], 1e-12);
  });

  test('the quantile inverts the distribution function, far into the tail', () => {
    const xs = [-37, -8, -2, -1e-3, 0, 0.7, 3];
    expectClose(xs.map(scalar.normalCdf).map(scalar.normalQuantile), xs, 1e-12);
  });
});

const geometric = (from: number, to: number) =>
  Array.from({ length: 500 }, (_, i) => from * (to / from) ** (i / 499));
const bothSigns = (xs: number[]) => [...xs, ...xs.map((x) => -x)];

describe.each([
  ['float64', referenceDevice(), 1e-12],
  ['float32', wasmDevice(), 2e-6],
])('functions in %s', (_, device, tolerance) => {
  const apply = (build, xs) =>
    evaluateOn(
      device,
      ([x]) => build(x),
      xs.map((x) => [x]),
    );

  test.each([
    ['exp', e.exp, Math.exp, bothSigns(geometric(1e-6, 20))],
    ['log', e.log, Math.log, [...geometric(1e-37, 1e38), ...geometric(0.5, 2)]],
    ['log1p', e.log1p, Math.log1p, bothSigns(geometric(1e-20, 0.99))],
    ['expm1', e.expm1, Math.expm1, bothSigns(geometric(1e-20, 5))],
    ['millsRatio', e.millsRatio, scalar.millsRatio, [0, ...geometric(1e-3, 1e6)]],
    ['lossRatio', e.lossRatio, scalar.lossRatio, [0, ...geometric(1e-3, 1e6)]],
    ['normalQuantile', e.normalQuantile, scalar.normalQuantile, geometric(1e-7, 0.49)],
    ['normalCdf', f.normalCdf, scalar.normalCdf, bothSigns(geometric(1e-3, 3))],
    ['logNormalCdf', f.logNormalCdf, scalar.logNormalCdf, geometric(-1e-3, -1e4)],
    ['softplus', f.softplus, (x) => Math.log1p(Math.exp(x)), bothSigns(geometric(1e-3, 15))],
    ['a whole power', (x) => f.pow(x, -5), (x) => x ** -5, bothSigns(geometric(0.01, 100))],
    ['a real power', (x) => f.pow(x, 0.3), (x) => x ** 0.3, geometric(0.01, 100)],
  ])('%s keeps its relative accuracy', async (_, build, exact, points) => {
    const xs = points.map(Math.fround);
    const ratios = (await apply(build, xs)).map((value, i) => value / exact(xs[i]));
    expectClose(ratios, Array(xs.length).fill(1), tolerance);
  });

  test('the ends of each range give their limits', async () => {
    const ends = [-Infinity, -1e4, 0, 1e4, Infinity, NaN];
    expect(await apply(e.exp, ends)).toEqual([0, 0, 1, Infinity, Infinity, NaN]);
    expectClose(await apply(e.log, ends), ends.map(Math.log), tolerance);
    expect(await apply(f.normalCdf, [-Infinity, Infinity, NaN])).toEqual([0, 1, NaN]);
    expect((await apply(e.normalQuantile, [0, 1])).map(Number.isFinite)).toEqual([true, true]);
    const sums = await apply((x) => f.logSumExp([x, x, -Infinity]), [-Infinity, 1000]);
    expectClose(sums, [-Infinity, 1000 + Math.LN2], tolerance);
  });
});
