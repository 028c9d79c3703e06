import { readFileSync } from 'node:fs';
import type { Batch, Device, DeviceName, DeviceOptions, Program } from '../../kernels/device.js';
import * as e from '../../kernels/expression/expr.js';
import * as f from '../../kernels/expression/functions.js';
import { openDevice } from '../../kernels/open.js';
import { referenceDevice } from '../../kernels/reference/device.js';
import { lba } from '../../src/likelihoods/families/lba/index.js';
import { Random } from '../../src/numerics/random.js';
import { CHECKS, runCheck } from '../../src/workflows/bench/checks.js';
import { describeShared, sharedPath } from '../support/shared.js';
import { evaluateOn, expectClose, logDensities } from './programs.js';
import { routineConformance } from './routines.js';

const reference = referenceDevice();
const FEATURES = 9;

/**
 * An LBA with three cells and ragged subjects, one of whom has no trials. A particle is a normal
 * draw around its group's values, and a first uniform above 0.9 makes it impossible.
 */
function raceProgram(): Program {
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
  const particle = e.trace({ point: 3, group: 4 }, ({ point, group }) => {
    const z = point.map(e.normalQuantile);
    const effects = z.map((value, k) => value.mul(e.exp(group[3])).add(group[k]));
    const logRatio = e.sum(z.map(f.logNormalDensity)).neg().add(group[3]);
    const impossible = point[0].greater(0.9);
    const products = z.flatMap((a, i) => z.slice(i).map((b) => a.mul(b)));
    const features = [e.select(impossible, e.log(point[0].neg()), z[0]), z[1], z[2], ...products];
    return [...effects, e.select(impossible, -Infinity, logRatio), ...features];
  });
  return { density, trials, particle };
}

function raceBatch(subjects: number[], particles: number, commonPoints = false): Batch {
  const random = new Random(['batch', particles]);
  const points = (commonPoints ? 1 : subjects.length) * particles * 3;
  return {
    subjects: Int32Array.from(subjects),
    groupValues: Float64Array.from(
      subjects.flatMap(() => [...random.normals(3).map((z) => 0.1 * z), -2.5]),
    ),
    particles,
    points: Float64Array.from({ length: points }, () =>
      Math.fround(0.001 + 0.998 * random.uniform()),
    ),
  };
}

const coefficients = (draws: number) =>
  new Random(['coefficients']).normals(draws * FEATURES).map((z) => 0.3 * z);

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
    kernel = await device.compile(raceProgram());
    expected = await reference.compile(raceProgram());
  });
  afterAll(() => {
    kernel?.dispose();
    device?.dispose();
  });

  describe('routines', () => routineConformance(() => device));

  async function expectSame(method: string, batch: Batch, extra?: Float64Array, tested = kernel) {
    const [ours, theirs] = [
      await tested[method](batch, extra),
      await expected[method](batch, extra),
    ];
    if (method === 'logWeights') return expectClose(ours, theirs, tolerance);
    expectClose(ours.logMeans, theirs.logMeans, tolerance);
    expectClose(ours.variances, theirs.variances, tolerance);
  }

  test.each([
    [[1], 1, false],
    [[3, 0, 2, 0, 1], 13, false],
    [[0, 3, 1], 64, true],
    [[1, 3], 603, false],
    [[2, 1], 603, true],
  ])('subjects %j with %i particles (common: %s) match float64', async (subjects, n, common) => {
    const batch = raceBatch(subjects, n, common);
    await expectSame('logWeights', batch);
    await expectSame('average', batch);
    await expectSame('averageShared', batch, coefficients(n === 13 ? 1 : 21));
  });

  test('a group without weight has a log mean of −∞ and a variance of 1', async () => {
    const batch = raceBatch([0, 1], 13);
    batch.points.fill(0.95, 0, 13 * 3);
    const { logMeans, variances } = await kernel.average(batch);
    expect([logMeans[0], variances[0]]).toEqual([-Infinity, 1]);
    await expectSame('average', batch);
    await expectSame('averageShared', batch, coefficients(1));
  });

  test('a NaN is passed on, and stays in its group and its call', async () => {
    const batch = raceBatch([0, 1], 13);
    batch.groupValues[1] = NaN;
    const { logMeans } = await kernel.average(batch);
    expect([...logMeans].map(Number.isNaN)).toEqual([true, false]);
    expect((await kernel.averageShared(batch, coefficients(1))).logMeans[0]).toBeNaN();
    await expectSame('averageShared', raceBatch([0, 1], 13), coefficients(1));
  });

  test('draws that move log weights by hundreds neither overflow nor underflow', async () => {
    const far = coefficients(21).map((value) => 300 * value);
    const batch = raceBatch([1, 3], 603);
    const { logMeans } = await kernel.averageShared(batch, far);
    expectClose(logMeans, (await expected.averageShared(batch, far)).logMeans, tolerance);
  });

  test('overlapping calls give exactly the results of separate ones', async () => {
    const batches = [raceBatch([0, 3, 1], 64, true), raceBatch([3, 0, 2, 0, 1], 13)];
    const apart = [await kernel.average(batches[0]), await kernel.average(batches[1])];
    expect(await Promise.all(batches.map((batch) => kernel.average(batch)))).toEqual(apart);
  });

  test('a small memory budget gives the same results', async () => {
    const small = await open({ memoryBudget: 2 ** 16 });
    const tiled = await small.compile(raceProgram());
    await expectSame('average', raceBatch([0, 1, 2, 3, 0, 1], 603), undefined, tiled);
    await expectSame('averageShared', raceBatch([0, 1, 3], 64), coefficients(1100), tiled);
    tiled.dispose();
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
