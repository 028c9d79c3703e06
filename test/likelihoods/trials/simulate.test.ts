import { loadModel } from '../../../src/model-file/load.js';
import { Random } from '../../../src/numerics/random.js';
import { simulate } from '../../../src/workflows/inspect/simulate.js';
import { mean, variance } from '../../support/statistics.js';
import { lba, logLikelihoods, refusal, save, someTrials, toCsv } from '../support.js';

const standardError = (values) => Math.sqrt(variance(values) / values.length);
const expectMean = (values, expected) =>
  expect(Math.abs(mean(values) - expected)).toBeLessThan(4 * standardError(values));

const effects = {
  'b[1]': 1.5,
  'b[2]': 1.2,
  'b[3]': 0.9,
  A: 0.6,
  'v[correct]': 2.8,
  'v[error]': 1.5,
  t0: 0.2,
};
const group = (medians, sd) =>
  Object.fromEntries(
    Object.entries(medians).flatMap(([name, value]) => [
      [`median.${name}`, value],
      [`sd.${name}`, sd],
    ]),
  );

test('simulated trials have the density that the likelihood gives them', async () => {
  const keys = {
    parameters: { t0: '~ numeric(load)', A: '~ accumulator' },
    drift: 'truncated',
    contaminant: { share: 0.1, range: [0, 2] },
  };
  const { A, ...rest } = effects;
  const truth = { ...rest, 'A[a]': A, 'A[b]': 0.4, 'A[c]': 0.8, 't0[load]': 1.2 };
  const design = someTrials(['a', 'b', 'c'], 3000).map((row, subject) => ({ ...row, subject }));
  const { data } = await simulate(lba({ ...keys, data: design }), { parameters: group(truth, 0) });
  // For x drawn from p, E[q(x) / p(x)] = 1 for any density q. Each trial is a subject of its own.
  const model = await loadModel(lba({ ...keys, data }));
  const at = (values) =>
    logLikelihoods(
      model,
      data.map(({ subject }) => ({ subject, ...values })),
    );
  const logP = await at(truth);
  for (const change of [
    { 'b[1]': 1.4 },
    { 'A[b]': 0.6 },
    { 't0[load]': 1.15 },
    { 'v[error]': 1.8 },
  ]) {
    expectMean(
      (await at({ ...truth, ...change })).map((logQ, i) => Math.exp(logQ - logP[i])),
      1,
    );
  }
});

test("subjects' effects follow the group's means, slopes, spread and correlations", async () => {
  const data = someTrials(undefined, 2000).map((row, subject) => ({ ...row, subject }));
  const model = lba({ data, parameters: { b: 9, v: 3 }, groups: { t0: '~ numeric(age)' } });
  const parameters = {
    'mu.A': -1,
    'sd.A': 0.5,
    'mu.t0': -2,
    'mu.t0@age': 0.01,
    'sd.t0': 0.2,
    'cor.A.t0': 0.6,
  };
  const drawn = (await simulate(model, { parameters })).effects;
  const a = drawn.map(({ A }) => Math.log(A) + 1);
  const t = drawn.map(({ t0, subject }) => Math.log(t0) + 2 - 0.01 * data[subject].age);
  expectMean(a, 0);
  expectMean(t, 0);
  expectMean(
    a.map((x) => x * x),
    0.25,
  );
  expectMean(
    a.map((x, j) => x * t[j]),
    0.6 * 0.5 * 0.2,
  );
});

test('impossible subjects are drawn again and endless trials dropped, and both are counted', async () => {
  const parameters = group({ ...effects, A: 1.2, 'v[correct]': 0.1, 'v[error]': 0.1 }, 0.3);
  const { data, effects: drawn, notes } = await simulate(lba(), { parameters });
  expect(drawn.every((own) => own.A <= Math.min(own['b[1]'], own['b[2]'], own['b[3]']))).toBe(true);
  expect(notes[0]).toMatch(/drawn again.*: [1-9]/);
  expect(data.length).toBeLessThan(160);
  expect(notes[1]).toContain(`never finished: ${160 - data.length}.`);
});

test('the model file reads simulated data back, with their unit and a column of accuracy', async () => {
  const data = someTrials().map((row) => ({
    ...row,
    rt: row.rt * 1000,
    correct: row.response === row.stimulus,
  }));
  const model = lba({ data, rtUnit: 'ms' });
  const simulated = await simulate(model, { parameters: group(effects, 0.1) });
  expect(simulated.data.every((row) => row.correct === String(row.response === row.stimulus))).toBe(
    true,
  );
  const again = await loadModel(model, { data: save(toCsv(simulated.data)) });
  expect((await logLikelihoods(again, simulated.effects)).every(Number.isFinite)).toBe(true);
  const replay = await simulate(model, { effects: save(toCsv(simulated.effects)) });
  expect(replay.effects[0].t0).toBeCloseTo(simulated.effects[0].t0, 12);
});

test('the seed alone decides the draw from the prior', async () => {
  const [a, b, c] = await Promise.all([1, 1, 2].map((seed) => simulate(lba(), { seed })));
  expect(a).toEqual(b);
  expect(a.parameters).not.toEqual(c.parameters);
});

test.each([
  [{ density: 'paper' }, undefined, /not a probability density/],
  [{ parameters: { b: '~ observedResponse' } }, undefined, /observedResponse/],
  [{}, { 'mu.A': 0 }, /Give a value for mu.b\[1\]/],
  [{}, { 'mu.to': 0 }, /Did you mean "mu.t0"/],
  [{}, { ...group(effects, 0.1), 'cor.A.t0': 1.5 }, /positive definite/],
  [{}, group({ ...effects, A: 9 }, 0.01), /impossible/],
])('simulation is refused for %j with %j', async (keys, parameters, message) => {
  expect(await refusal(() => simulate(lba(keys), { parameters }))).toMatch(message);
});

describe('predictions', () => {
  async function fitOf(count, scale, order = (rows) => rows) {
    const model = lba({ data: someTrials(undefined, count) });
    const { data } = await simulate(model, { parameters: group(effects, 0) });
    const fitted = await loadModel(model, { data: order(data) });
    const own = Object.entries(effects).map(([name, value]) =>
      Math.log(name === 't0' ? scale * value : value),
    );
    return fitted.predict([Float64Array.from([...own, ...own, ...own, ...own])], new Random([2]));
  }
  const covered = (fit) =>
    mean(
      fit.map(({ observed, predicted: { q05, q95 } }) =>
        Number(q05 <= observed && observed <= q95),
      ),
    );

  test.each([1500, 12_000])(
    'cover %i trials at the true effects, and miss them at wrong ones',
    async (count) => {
      const fit = await fitOf(count, 1);
      expect(fit).toHaveLength(3 * 2 * 6);
      expect(fit[1]).toMatchObject({ cell: 'condition 1', outcome: 'correct', statistic: 'q10' });
      expect(covered(fit)).toBeGreaterThan(0.7);
      expect(covered(await fitOf(count, 0.5))).toBeLessThan(0.4);
    },
  );

  test('do not depend on the order of the rows', async () => {
    expect(await fitOf(3000, 1, (rows) => rows.toReversed())).toEqual(await fitOf(3000, 1));
  });
});
