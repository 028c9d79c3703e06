import type { Device, Trials } from '../../kernels/device.js';
import { lift, trace } from '../../kernels/expression/expr.js';

/** One cell whose parameters are the effects. Each subject is a list of rows. */
export function plainTrials(effects: number, subjects: number[][][]): Trials {
  const design = new Float64Array(effects * (effects + 1));
  for (let e = 0; e < effects; e++) design[e * (effects + 2)] = 1;
  const runStart = [0];
  for (const rows of subjects) runStart.push(runStart.at(-1) + rows.length);
  return {
    subjectStart: Int32Array.from(runStart.keys()),
    runStart: Int32Array.from(runStart),
    runCell: new Int32Array(subjects.length),
    design,
    effects,
    rows: Float64Array.from(subjects.flat(2)),
    counts: new Float64Array(runStart.at(-1)).fill(1),
  };
}

/** Evaluates `build(arguments)` at each point, as the density of a single trial. */
export async function evaluateOn(device: Device, build, points: number[][]): Promise<number[]> {
  const size = points[0].length;
  const kernel = await device.compile({
    density: trace({ parameter: size, column: 1 }, ({ parameter }) => [build(parameter)]),
    trials: plainTrials(size, [[[0]]]),
  });
  const values = await kernel.logLikelihoods({
    subjects: new Int32Array(points.length),
    effects: Float64Array.from(points.flat()),
  });
  kernel.dispose();
  return Array.from(values);
}

export interface Case {
  rt: number;
  response?: number;
  /** The winner first. */
  accumulators?: Record<string, number>[];
  parameters?: Record<string, number>;
}

/** A family's log density in each case. All cases name the same parameters. */
export function logDensities(device: Device, family, cases: Case[], conventions = {}) {
  const records = (one: Case) => [one.parameters ?? {}, ...(one.accumulators ?? [])];
  const names = records(cases[0]).map((record) => Object.keys(record));
  const points = cases.map((one) => [
    one.rt,
    one.response ?? 0,
    ...records(one).flatMap((record, i) => names[i].map((name) => record[name])),
  ]);
  const build = ([rt, response, ...rest]) => {
    const [parameters, ...accumulators] = names.map((keys) =>
      Object.fromEntries(keys.map((name) => [name, rest.shift()])),
    );
    const trial = {
      rt,
      response,
      parameters,
      accumulators,
      columns: {},
      conventions,
      nodes: (n) => n,
    };
    return lift(family.logDensity(trial));
  };
  return evaluateOn(device, build, points);
}

/** Each value is within tolerance × max(1, |expected|). Infinities and NaN must match exactly. */
export function expectClose(actual: ArrayLike<number>, expected: ArrayLike<number>, tolerance) {
  expect(actual.length).toBe(expected.length);
  const misses = Array.from(expected, (value, at) => ({ at, expected: value, actual: actual[at] }))
    .filter(({ expected, actual }) =>
      Number.isFinite(expected)
        ? !(Math.abs(actual - expected) <= tolerance * Math.max(1, Math.abs(expected)))
        : !Object.is(actual, expected),
    )
    .slice(0, 5);
  expect(misses).toEqual([]);
}
