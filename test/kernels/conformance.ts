import { readFileSync } from 'node:fs';
import type { Batch, Device, DeviceName, DeviceOptions } from '../../kernels/device.js';
import * as e from '../../kernels/expression/expr.js';
import * as f from '../../kernels/expression/functions.js';
import { openDevice } from '../../kernels/open.js';
import { referenceDevice } from '../../kernels/reference/device.js';
import { openRoutine } from '../../kernels/routine/open.js';
import { adding, traceRoutine } from '../../kernels/routine/trace.js';
import { lba } from '../../src/likelihoods/families/lba/index.js';
import { Random } from '../../src/numerics/random.js';
import { CHECKS, runCheck } from '../../src/workflows/bench/checks.js';
import { describeShared, sharedPath } from '../support/shared.js';
import { evaluateOn, expectClose, logDensities } from './programs.js';
import { routineConformance } from './routines.js';

const reference = referenceDevice();

/** An LBA with three cells and ragged subjects, one of whom has no trials. */
function race() {
  const random = new Random(['conformance']);
  const density = e.trace({ parameter: 5, column: 1 }, ({ parameter, column: [rt] }) => {
    const [B, A, winner, loser, t0] = parameter.map(e.exp);
    const accumulators = [winner, loser].map((v) => ({ B, A, v, t0, s: e.lift(1) }));
    const conventions = { drift: 'normal', density: 'exact' };
    const trial = { rt, response: e.lift(0), parameters: {}, columns: {} };
    return [lba.logDensity({ ...trial, accumulators, conventions })];
  });
  // prettier-ignore
  const design = Float64Array.of(
    1, 0, 0, 0,  0, 0, 0, -0.5,  0, 1, 0, 1,     0, 0.5, 0, 0,   0, 0, 1, -2,
    1, 0, 0, 0,  0, 0, 0, -0.5,  0, 0.5, 0, 0,   0, 1, 0, 1,     0, 0, 1, -2,
    1, -0.5, 0.25, 0.2,  1, 0, 0, -1,  0, 1, 0, 1,  0, 0, 0, 0,  0, 0, 1, -2,
  );
  const rows = 75;
  const trials = {
    subjectStart: Int32Array.of(0, 3, 4, 4, 6),
    runStart: Int32Array.of(0, 20, 23, 40, 41, 70, rows),
    runCell: Int32Array.of(0, 1, 2, 1, 2, 0),
    design,
    effects: 3,
    rows: Float64Array.from({ length: rows }, () => 0.4 + 0.6 * random.uniform()),
    counts: Float64Array.from({ length: rows }, (_, row) => [1, 2, 0.37][row % 3]),
  };
  return { density, trials };
}

/** So many points of each of the subjects in turn. */
function raceBatch(subjects: number[], each: number): Batch {
  return {
    subjects: Int32Array.from(subjects.flatMap((subject) => Array(each).fill(subject))),
    effects: new Random(['batch', each]).normals(3 * each * subjects.length).map((z) => 0.1 * z),
  };
}

const pair = (shared, winner, loser) => [winner, loser].map((own) => ({ ...shared, ...own }));
const exact = (drift) => ({ drift, density: 'exact' });
const DRIFTS = ['normal', 'truncated', 'renormalised'];

/**
 * Registers the tests that every device must pass. Call it inside a `describe`. In place of a name
 * it takes a function that opens the device.
 */
export function conformance(
  source: DeviceName | ((options: DeviceOptions) => Device | Promise<Device>),
  options: DeviceOptions = {},
) {
  const open = async (more = {}) =>
    typeof source === 'string'
      ? openDevice(source, { ...options, ...more })
      : source({ ...options, ...more });
  let device: Device;
  let kernel, expected, tolerance;

  beforeAll(async () => {
    device = await open();
    tolerance = device.info.precision === 'float32' ? 1e-4 : 1e-9;
    kernel = await device.compile(race());
    expected = await reference.compile(race());
  });
  afterAll(() => {
    kernel?.dispose();
    device?.dispose();
  });

  describe('routines', () => routineConformance(() => device));

  async function expectSame(batch: Batch, tested = kernel) {
    expectClose(
      await tested.logLikelihoods(batch),
      await expected.logLikelihoods(batch),
      tolerance,
    );
  }

  test.each([
    [[], 1],
    [[1], 1],
    [[3, 0, 2, 0, 1, 3, 0], 1],
    [[3, 0, 2, 0, 1], 13],
    [[1, 3], 603],
  ])('subjects %j with %i points each match float64', (subjects, each) =>
    expectSame(raceBatch(subjects, each)),
  );

  test('a likelihood of zero and a NaN are passed on, and stay with their points', async () => {
    const batch = raceBatch([0, 1], 2);
    // The first point's t0 is later than every response.
    batch.effects[2] = 3;
    batch.effects[7] = NaN;
    const values = await kernel.logLikelihoods(batch);
    expect([...values]).toEqual([-Infinity, expect.any(Number), NaN, expect.any(Number)]);
    await expectSame(batch);
  });

  test('overlapping calls give exactly the results of separate ones', async () => {
    const batches = [raceBatch([0, 3, 1], 64), raceBatch([3, 0, 2, 0, 1], 13)];
    const apart = [
      await kernel.logLikelihoods(batches[0]),
      await kernel.logLikelihoods(batches[1]),
    ];
    expect(await Promise.all(batches.map(kernel.logLikelihoods))).toEqual(apart);
  });

  test('a small memory budget gives the same results, in batches and in routines', async () => {
    const small = await open({ memoryBudget: 2 ** 14 });
    await expectSame(raceBatch([0, 1, 2, 3], 150), await small.compile(race()));
    const routine = traceRoutine((r) => {
      const [u] = r.uniforms(1);
      r.set([
        r.effects(3),
        r
          .array('input', 'x', 3)
          .take(3)
          .map((x) => x.mul(u)),
      ]);
      const value = r.logLikelihood(r.part);
      r.set([r.array('output', 'out', 1), value], adding(r.array('total', 'total', 1), [value]));
    });
    const launch = {
      ...{ lanes: 701, parts: 2, tables: {}, results: ['out', 'total'] },
      inputs: { x: raceBatch([0], 701).effects as Float64Array },
      seeds: new Random(['seeds']).seeds(701),
    };
    const [ours, theirs] = await Promise.all(
      [small, reference].map(async (on) => (await openRoutine(on, routine, race())).run(launch)),
    );
    for (const name of launch.results) expectClose(ours[name], theirs[name], tolerance);
    small.dispose();
  });

  test.each(CHECKS)('$name: as in float64', async (check) => {
    expect((await runCheck(device, check)).error).toBeLessThanOrEqual(check.tolerance);
  });

  test('utilities of 1000, 999 and 0 give their log probabilities', async () => {
    const points = [1000, 999, 0].map((chosen) => [chosen, 1000, 999, 0]);
    const build = ([chosen, ...all]) => chosen.sub(f.logSumExp(all));
    expectClose(await evaluateOn(device, build, points), [-0.31326, -1.31326, -1000.31326], 1e-4);
  });

  describe.each(DRIFTS)('the LBA with %s drifts', (drift) => {
    const unit = { A: 0.5, b: 1, v: 1, s: 1, t0: 0 };
    const evaluate = (cases, on = device) => logDensities(on, lba, cases, exact(drift));

    test('has its limit as A goes to 0, and no likelihood before t0 or with b < A', async () => {
      const values = await evaluate([
        ...[1e-4, 1e-8, 1e-12, 0].map((A) => ({
          rt: 1,
          accumulators: pair({ ...unit, A }, {}, {}),
        })),
        { rt: 0.25, accumulators: pair(unit, { t0: 0.25 }, {}) },
        { rt: 0.25, accumulators: pair(unit, { t0: 0.5 }, {}) },
        { rt: 1, accumulators: pair(unit, { A: 1.5 }, {}) },
        { rt: 1, accumulators: pair(unit, {}, { A: 1.5 }) },
      ]);
      const limit = { normal: 0.19947, truncated: 0.19238, renormalised: 0.20462 }[drift];
      expectClose(values.slice(0, 4).map(Math.exp), Array(4).fill(limit), 1e-4);
      expect(values.slice(4)).toEqual(Array(4).fill(-Infinity));
    });

    test('matches float64 for drifts of −5 and 10, at times from 0.001 to 100', async () => {
      const cases = [0.001, 0.01, 0.1, 0.3, 1, 3, 10, 100].flatMap((rt) =>
        [-5, 10].flatMap((v) =>
          [-5, 10].map((other) => ({ rt, accumulators: pair(unit, { v }, { v: other }) })),
        ),
      );
      const values = await evaluate(cases);
      expect(values.every(Number.isFinite)).toBe(true);
      expectClose(values, await evaluate(cases, reference), 1e-3);
    });

    test('lets a loser whose t0 has not passed survive', async () => {
      const waiting = [1, 2].map((t0) => ({ rt: 1, accumulators: pair(unit, {}, { t0 }) }));
      const distant = { rt: 1, accumulators: pair(unit, {}, { b: 50 }) };
      const [first, second, alone] = await evaluate([...waiting, distant]);
      expectClose([first, second], [alone, alone], 1e-5);
    });

    describeShared('against 200-digit arithmetic', () => {
      test('meets the tolerance of each region', async () => {
        const lines = readFileSync(sharedPath('reference', 'lba_density.csv'), 'utf8').trim();
        const rows = lines.split('\n').map((line) => line.split(','));
        const table = rows.slice(1).map(([region, ...rest]) => {
          const [rt, A, b, winner, loser, ...logs] = rest.map(Number);
          const accumulators = pair({ ...unit, A, b }, { v: winner }, { v: loser });
          return { region, rt, accumulators, value: logs[DRIFTS.indexOf(drift)] };
        });
        const values = await evaluate(table);
        const single = device.info.precision === 'float32';
        const wanted = table.map(({ value }) => value);
        const usual = (_, i) => table[i].region === 'usual';
        expectClose(values, wanted, single ? 1e-2 : 1e-6);
        expectClose(values.filter(usual), wanted.filter(usual), single ? 1e-4 : 1e-6);
      });
    });
  });

  test("the paper's density matches float64, down to its floor", async () => {
    const unit = { A: 0.7, b: 1.2, s: 1, t0: 0.25 };
    const cases = [0.1, 0.25, 0.27, 0.28, 0.2805, 0.3, 0.4, 0.6, 1, 3, 30].flatMap((rt) =>
      [0.7, 1.4].map((A) => ({ rt, accumulators: pair({ ...unit, A }, { v: 2.5 }, { v: 1 }) })),
    );
    const on = (where) => logDensities(where, lba, cases, { drift: 'normal', density: 'paper' });
    expectClose(await on(device), await on(reference), 1e-3);
  });
}
