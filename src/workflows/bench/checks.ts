/** What every device must compute as float64 does. The tests and `is2 bench --full` both run these. */
import { directionalDerivative } from '../../../kernels/derivative.js';
import type { Device } from '../../../kernels/device.js';
import * as e from '../../../kernels/expression/expr.js';
import * as f from '../../../kernels/expression/functions.js';
import { gradient } from '../../../kernels/expression/grad.js';
import {
  cholesky,
  logDeterminant,
  toTriangle,
  triangleSize,
} from '../../../kernels/expression/matrix.js';
import { referenceDevice } from '../../../kernels/reference/device.js';
import { openRoutine } from '../../../kernels/routine/open.js';
import type { TracedSubjects } from '../../../kernels/routine/routine.js';
import { adding, type RoutineBuilder, traceRoutine } from '../../../kernels/routine/trace.js';
import { singleRun } from '../../../kernels/trials.js';
import { standardise } from '../../likelihoods/families/lba/accumulator.js';
import { exactLogDensity } from '../../likelihoods/families/lba/exact.js';
import type { CheckResult } from './result.js';

export interface Check {
  name: string;
  tolerance: number;
  /** Each lane's input. */
  points: number[][];
  /** Writes the array `out`. Without this, each point is the effects of one log likelihood. */
  build?(r: RoutineBuilder, point: e.Expr[]): void;
  likelihood?(): TracedSubjects;
}

const series = (length: number, term: (i: number) => number): number[] =>
  Array.from({ length }, (_, i) => term(i));
const pairs = (xs: number[], ys: number[]): number[][] => xs.flatMap((x) => ys.map((y) => [x, y]));

/** One subject, whose density has the point as its parameters. */
function subject(
  size: number,
  rows: number[],
  density: (point: e.Expr[], row: e.Expr, state: e.Expr[]) => e.Expr[],
  state = 0,
): TracedSubjects {
  const design = Float64Array.from(series(size * (size + 1), (i) => Number(i % (size + 2) === 0)));
  return {
    density: e.trace({ parameter: size, column: 1, state }, (x) =>
      density(x.parameter, x.column[0], x.state),
    ),
    trials: { ...singleRun(Float64Array.from(rows, Math.fround)), design, effects: size },
  };
}

const OPERATIONS: ((x: e.Expr) => e.Expr)[] = [
  (x) => e.exp(x).add(e.expm1(x.div(50)).mul(50)),
  (x) => e.log(e.abs(x)).add(e.log1p(e.abs(x).div(50)).mul(50)),
  (x) => e.sqrt(e.abs(x)).sub(e.floor(x)),
  (x) => e.min(x, x.square()).div(e.max(x.neg(), 2)),
  (x) => e.select(x.less(-1).or(x.greater(1).and(x.lessEqual(3))), x, 7),
  (x) => e.select(x.greater(0), e.log(x), e.sqrt(x.neg())),
  (x) => f.logNormalCdf(x).add(e.log(e.lossRatio(e.abs(x)))),
  (x) => e.normalQuantile(f.logistic(e.min(x, 2))),
  (x) => f.logAddExp(x, e.select(x.less(0), -Infinity, 1)),
];

/** The point is the winner's and the loser's drift. */
const race = (times: number[]): TracedSubjects =>
  subject(2, times, (drifts, rt) => {
    const [A, b, s, t0] = [0.5, 1, 1, 0].map(e.lift);
    const accumulators = drifts.map((v) => standardise({ A, b, s, t0, v }));
    return [exactLogDensity(accumulators, rt, 'normal')];
  });

export const CHECKS: Check[] = [
  {
    name: 'every operation',
    tolerance: 1e-5,
    points: pairs(
      [-15, -4.5, -1, -0.3, -1e-3, 1e-5, 0.5, 1, 3, 3.25, 12, 40],
      [...OPERATIONS.keys()],
    ),
    likelihood: () =>
      subject(2, [0], ([x, which]) => [
        OPERATIONS.reduce((rest, op, i) => e.select(which.greaterEqual(i), op(x), rest), e.lift(0)),
      ]),
  },
  {
    name: 'a likelihood of zero, and a NaN',
    tolerance: 1e-5,
    points: [[3], [0], [-1]],
    likelihood: () =>
      subject(1, [1, 0.5], ([p], row) => [e.log(e.max(e.min(e.sqrt(p), 100), 0)).mul(row)]),
  },
  {
    name: 'a sum over 20,000 trials',
    tolerance: 1e-6,
    points: [[1]],
    likelihood: () =>
      subject(
        1,
        series(20_000, (i) => 0.7 + (i % 7) / 100),
        ([p], row) => [p.mul(row)],
      ),
  },
  {
    name: "the LBA's tails",
    tolerance: 1e-3,
    points: pairs([-5, 1, 10], [-5, 1, 10]),
    likelihood: () => race([0.01, 0.1, 1, 10, 100]),
  },
  {
    name: "the LBA's gradient",
    tolerance: 1e-3,
    points: pairs([0.5, 3], [-1, 2]).flatMap((drifts) => [
      [...drifts, 1, 0],
      [...drifts, 0, 1],
    ]),
    likelihood: () => directionalDerivative(race(series(50, (i) => 0.2 + i / 40))),
  },
  {
    name: 'learning from trial to trial',
    tolerance: 1e-5,
    points: [[0.05], [0.5]],
    likelihood: () =>
      subject(
        1,
        series(300, Math.sin),
        ([rate], row, [value]) => {
          const surprise = row.sub(value);
          return [f.logNormalDensity(surprise), value.add(rate.mul(surprise))];
        },
        1,
      ),
  },
  {
    name: 'the gradient of a Cholesky factor',
    tolerance: 1e-5,
    points: series(3, (i) => i + 1).map((ridge) =>
      series(6, (i) => i).flatMap((i) => series(i + 1, (k) => (i === k ? ridge + 1 : 1 / (i + 1)))),
    ),
    build(r, entries) {
      const value = logDeterminant(cholesky(toTriangle(entries, 6)).lower);
      r.set([r.array('output', 'out', triangleSize(6)), gradient(value, entries)]);
    },
  },
  {
    name: 'a long loop of random numbers, summed over the lanes',
    tolerance: 1e-5,
    points: series(70, (i) => i / 70).map((x) => [x]),
    build(r, [x]) {
      r.loop(20_000, () => {
        r.set(adding(r.array('total', 'out', 1), [e.select(r.uniforms(1)[0].less(x), 1, 0)]));
      });
    },
  },
];

async function compute(
  device: Device,
  { points, build, likelihood }: Check,
): Promise<Float64Array> {
  const size = points[0].length;
  const routine = traceRoutine((r) => {
    const point = r.array('input', 'point', size).take(size);
    if (build) return build(r, point);
    r.set([r.effects(size), point]);
    r.set([r.array('output', 'out', 1), r.logLikelihood(r.integer(0))]);
  });
  const runner = await openRoutine(device, routine, likelihood?.());
  const launch = {
    lanes: points.length,
    parts: 1,
    tables: {},
    inputs: { point: Float64Array.from(points.flat(), Math.fround) },
    seeds: Uint32Array.from(series(4 * points.length, (i) => i)),
    results: ['out'],
  };
  return (await runner.run(launch).finally(runner.dispose)).out;
}

/** The largest difference over `scale` of the exact value. Infinities and NaN must match. */
export function largestError(
  values: Float64Array,
  exact: Float64Array,
  scale: (exact: number) => number,
): number {
  const errors = exact.map((x, i) =>
    Object.is(x, values[i]) ? 0 : Math.abs(values[i] - x) / scale(x),
  );
  // JSON holds neither NaN nor Infinity.
  return errors.reduce(
    (most, error) => (error < Infinity ? Math.max(most, error) : Number.MAX_VALUE),
    0,
  );
}

export async function runCheck(device: Device, check: Check): Promise<CheckResult> {
  const [values, exact] = [await compute(device, check), await compute(referenceDevice(), check)];
  const error = largestError(values, exact, (x) => Math.max(1, Math.abs(x)));
  return { name: check.name, error, passed: error <= check.tolerance };
}
