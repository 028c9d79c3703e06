import { spawnSync } from 'node:child_process';
import { normalCdf, normalDensity } from '../../../kernels/expression/scalar.js';
import { referenceDevice } from '../../../kernels/reference/device.js';
import { wasmDevice } from '../../../kernels/wasm/device.js';
import { ddm } from '../../../src/likelihoods/families/ddm/index.js';
import { lba } from '../../../src/likelihoods/families/lba/index.js';
import { lnr } from '../../../src/likelihoods/families/lnr/index.js';
import { rdm } from '../../../src/likelihoods/families/rdm/index.js';
import { Random } from '../../../src/numerics/random.js';
import { expectClose, logDensities } from '../../kernels/programs.js';
import { testIf } from '../../support/programs.js';

const [reference, cpu] = [referenceDevice(), wasmDevice()];
const exact = (drift) => ({ drift, density: 'exact' });

/** The trial in which `response` is given at `rt`. */
const outcome = ({ parameters, accumulators }, response, rt) => ({
  rt,
  response,
  parameters,
  accumulators: accumulators && [accumulators[response], ...accumulators.toSpliced(response, 1)],
});

const ballistic = [
  { A: 0.5, b: 1, v: 1.2, s: 1, t0: 0.2 },
  { A: 0.02, b: 1.3, v: -0.4, s: 1.5, t0: 0.2 },
  { A: 0.9, b: 0.95, v: 0.3, s: 0.6, t0: 0.3 },
  { A: 0, b: 0.8, v: 0.1, s: 1, t0: 0.2 },
];
const someoneFinishes = 1 - ballistic.reduce((none, { v, s }) => none * normalCdf(-v / s), 1);
const lbaWith = (drift) => ({ family: lba, accumulators: ballistic, conventions: exact(drift) });
const walds = (...drifts) =>
  drifts.map((v, i) => ({ B: 1 - i / 4, v, s: 1 + i / 2, t0: 0.2 + i / 20 }));

/** `total` is the chance that the trial finishes. */
const SETTINGS = [
  { name: 'lba, normal drifts', ...lbaWith('normal'), total: someoneFinishes },
  { name: 'lba, truncated drifts', ...lbaWith('truncated') },
  { name: 'lba, renormalised drifts', ...lbaWith('renormalised') },
  { name: 'rdm', family: rdm, accumulators: walds(2.5, 0, -1) },
  {
    name: 'rdm, negative drifts',
    family: rdm,
    accumulators: walds(-0.5, -1.5),
    total: 1 - (1 - Math.exp(-1)) ** 2,
  },
  {
    name: 'lnr',
    family: lnr,
    accumulators: [-1, -0.6, 0.2].map((m, i) => ({ m, s: 0.4 + i / 3, t0: 0.2 + i / 20 })),
  },
  { name: 'ddm', family: ddm, parameters: { v: 1.1, a: 1.4, z: 0.37, t0: 0.2, sv: 0 } },
  {
    name: 'ddm with sv, sz and st0',
    family: ddm,
    parameters: { v: 1.5, a: 1.1, z: 0.4, t0: 0.2, sv: 1, sz: 0.7, st0: 0.15 },
  },
  { name: 'ddm with sv', family: ddm, parameters: { v: -2, a: 0.9, z: 0.8, t0: 0.2, sv: 1.5 } },
];

describe.each(SETTINGS)('$name', (setting: Record<string, never>) => {
  const { family, accumulators, parameters, conventions = {}, total = 1 } = setting;
  const responses = [...Array(accumulators?.length ?? 2).keys()];
  // The midpoint rule in log(rt − 0.2).
  const STEP = 0.004;
  const times = Array.from({ length: 7000 }, (_, i) => Math.exp(-12 + (i + 0.5) * STEP));
  let masses: number[][];

  beforeAll(async () => {
    masses = [];
    for (const response of responses) {
      const cases = times.map((time) => outcome(setting, response, 0.2 + time));
      const values = await logDensities(reference, family, cases, conventions);
      masses.push(values.map((value, i) => Math.exp(value) * times[i] * STEP));
    }
  });

  test('the density integrates to the chance that the trial finishes', () => {
    expect(masses.flat().reduce((a, b) => a + b)).toBeCloseTo(total, 4);
  });

  test('the survivor is what the density leaves', async () => {
    const ends = [0, 1900, 2400, 2600, 2750, 2900, 3100, 3400];
    const cases = ends.map((end) => outcome(setting, 0, 0.2 + Math.exp(-12 + end * STEP)));
    const left = ends.map((end) =>
      masses.flatMap((own) => own.slice(0, end)).reduce((a, b) => a - b, 1),
    );
    for (const device of [reference, cpu]) {
      const values = await logDensities(
        device,
        { logDensity: family.logSurvivor },
        cases,
        conventions,
      );
      expectClose(values.map(Math.exp), left, 1e-4);
    }
  });

  test('the simulator matches the density, for each response and time', () => {
    const random = new Random([setting.name]);
    const trial = { parameters, accumulators, columns: {}, conventions };
    const trials = Array.from({ length: 40_000 }, () => family.simulate(trial, random));
    for (const response of responses) {
      for (const end of [2400, 2600, 2750, 2900, 3100, 7000]) {
        const limit = 0.2 + Math.exp(-12 + end * STEP);
        const chance = masses[response].slice(0, end).reduce((a, b) => a + b);
        const count = trials.filter((one) => one.response === response && one.rt <= limit).length;
        const error = Math.sqrt(trials.length * chance * (1 - chance) + 1);
        expect(Math.abs(count - trials.length * chance) / error).toBeLessThan(4.5);
      }
    }
  });

  test('float32 agrees with float64 from 1 ms to 30 s', async () => {
    const cases = responses.flatMap((response) =>
      [0.1, 0.201, 0.21, 0.26, 0.35, 0.5, 0.8, 1.5, 4, 30].map((rt) =>
        outcome(setting, response, rt),
      ),
    );
    const on = (device) => logDensities(device, family, cases, conventions);
    expectClose(await on(cpu), await on(reference), 1e-4);
  });

  test('wild parameters give no NaN, and no density above the truth in float32', async () => {
    const random = new Random(['wild']);
    const vary = (record, spread) =>
      Object.fromEntries(
        Object.entries<number>(record).map(([name, value]) => [
          name,
          Math.fround(value * Math.exp(spread * random.normal())),
        ]),
      );
    const draw = (spread) =>
      Array.from({ length: 2000 }, () => ({
        rt: Math.fround(0.2 + 3 * random.uniform()),
        response: random.integer(2),
        parameters: parameters && vary(parameters, spread),
        accumulators: accumulators?.map((record) => vary(record, spread)),
      }));
    const extreme = await logDensities(cpu, family, draw(60), conventions);
    expect(extreme.filter((value) => !(value < Infinity))).toEqual([]);

    const wide = draw(2);
    const truth = await logDensities(reference, family, wide, conventions);
    const values = await logDensities(cpu, family, wide, conventions);
    const tooHigh = (_, i) => values[i] > truth[i] + 0.05 * Math.max(1, Math.abs(truth[i]));
    expect(wide.filter(tooHigh)).toEqual([]);
  });

  test('its start gives the fastest trial a likelihood', async () => {
    const start = family.start({ fastest: 0.25, median: 0.5, constants: {} });
    const trial = { rt: 0.25, parameters: start, accumulators: accumulators && [start, start] };
    expect((await logDensities(cpu, family, [trial], conventions))[0]).toBeGreaterThan(-20);
  });
});

describe('the LBA', () => {
  test('B is b − A, and s scales the other parameters', async () => {
    const on = (record) =>
      logDensities(reference, lba, [{ rt: 0.6, accumulators: [record, record] }], exact('normal'));
    const scaled = await on({ A: 1.5, B: 2.1, v: 6, s: 3, t0: 0.2 });
    expectClose(scaled, await on({ A: 0.5, b: 1.2, v: 2, s: 1, t0: 0.2 }), 1e-12);
  });

  test('the simulator refuses b < A', () => {
    const accumulators = [{ ...ballistic[0], A: 1.1 }];
    expect(lba.simulate({ accumulators, conventions: {} }, new Random([1]))).toBeUndefined();
  });

  test('"density: paper" is the clamped closed forms, as they stand', async () => {
    const clamped = (z) => Math.min(0.999, Math.max(0.001, normalCdf(z)));
    function logFactor({ A, b, v, t0 }, rt, wins) {
      const t = rt - t0;
      const [z1, z2] = [(b - A) / t - v, b / t - v];
      const gap = normalDensity(z1) - normalDensity(z2);
      const value = wins
        ? (v * (clamped(z2) - clamped(z1)) + gap) / A
        : (t / A) * (z2 * clamped(z2) - z1 * clamped(z1) - gap);
      return Math.log(Math.max(value, 1e-50));
    }
    const random = new Random(['paper']);
    const around = (median) => median * Math.exp(0.6 * random.normal());
    const one = () => ({ A: around(0.6), b: around(1), v: around(2), s: 1, t0: around(0.2) });
    const cases = Array.from({ length: 2000 }, () => ({
      rt: around(0.4),
      accumulators: [one(), one()],
    }));
    const expected = cases.map(
      ({ rt, accumulators: [winner, loser] }) =>
        logFactor(winner, rt, true) + logFactor(loser, rt, false),
    );
    const paper = { drift: 'normal', density: 'paper' };
    expectClose(await logDensities(reference, lba, cases, paper), expected, 1e-8);
    expectClose(await logDensities(cpu, lba, cases, paper), expected, 2e-3);
  });

  test('"density: paper" refuses other drifts', () => {
    const cases = [{ rt: 1, accumulators: ballistic }];
    const attempt = logDensities(reference, lba, cases, { drift: 'truncated', density: 'paper' });
    return expect(attempt).rejects.toThrow(/cannot go with "drift: truncated"/);
  });
});

const runR = (code, input = '') => spawnSync('Rscript', ['-e', code], { input, encoding: 'utf8' });
const hasRtdists = runR('quit(status = !nzchar(system.file(package = "rtdists")))').status === 0;

testIf(hasRtdists)("the diffusion density matches rtdists' ddiffusion", async () => {
  const random = new Random(['ddiffusion']);
  const between = (low, high) => low + (high - low) * random.uniform();
  const cases = Array.from({ length: 200 }, (_, i) => ({
    rt: 0.2 + Math.exp(between(-3, 0.7)),
    response: i % 2,
    parameters: {
      v: between(-3, 3),
      a: between(0.8, 2),
      z: between(0.2, 0.8),
      t0: 0.2,
      sv: i % 3 ? between(0.1, 2) : 0,
    },
  }));
  const rows = cases.map(({ rt, response, parameters }) => [
    rt,
    response,
    ...Object.values(parameters),
  ]);
  const { stdout } = runR(
    'x <- read.csv(file("stdin"), header = FALSE, col.names = c("rt", "r", "v", "a", "z", "t0", "sv")); ' +
      'cat(format(digits = 15, with(x, rtdists::ddiffusion(rt, r + 1, a, v, t0, z * a, sv = sv))))',
    rows.join('\n') + '\n',
  );
  const densities = (await logDensities(reference, ddm, cases)).map(Math.exp);
  expectClose(densities, stdout.trim().split(/\s+/).map(Number), 1e-5);
});

test('where decisions take no time, the full diffusion model is uniform over st0', async () => {
  const cases = [1e-5, 1e-3, 0.02].flatMap((a) =>
    [0.5, 30, 2000].map((st0) => ({
      rt: 0.6,
      response: 1,
      parameters: { v: 0, a, z: 0.5, t0: 0.2, sv: 0, sz: 0.3, st0 },
    })),
  );
  for (const device of [reference, cpu]) {
    const densities = (await logDensities(device, ddm, cases)).map(Math.exp);
    expectClose(
      densities.map((density, i) => density * cases[i].parameters.st0),
      cases.map(() => 0.5),
      5e-3,
    );
  }
});

testIf(hasRtdists)('the full diffusion model matches rtdists, from 5 ms after t0', async () => {
  const random = new Random(['full diffusion']);
  const between = (low, high) => low + (high - low) * random.uniform();
  const cases = Array.from({ length: 150 }, (_, i) => ({
    rt: 0.2 + Math.exp(between(-5.3, 0.7)),
    response: i % 2,
    parameters: {
      v: between(-5, 5),
      a: between(0.6, 2.5),
      z: between(0.25, 0.75),
      t0: 0.2,
      sv: between(0, 2),
      sz: between(0.05, 0.9),
      st0: between(0.01, 0.35),
    },
  }));
  const rows = cases.map(({ rt, response, parameters }) => [
    rt,
    response,
    ...Object.values(parameters),
  ]);
  const { stdout } = runR(
    'x <- read.csv(file("stdin"), header = FALSE, col.names = c("rt", "r", "v", "a", "z", "t0", "sv", "sz", "st0")); ' +
      'cat(format(digits = 15, with(x, rtdists::ddiffusion(rt, r + 1, a, v, t0, z * a, sv = sv, ' +
      'sz = 2 * sz * pmin(z, 1 - z) * a, st0 = st0, precision = 5))))',
    rows.join('\n') + '\n',
  );
  for (const device of [reference, cpu]) {
    const densities = (await logDensities(device, ddm, cases)).map(Math.exp);
    expectClose(densities, stdout.trim().split(/\s+/).map(Number), 2e-3);
  }
});
