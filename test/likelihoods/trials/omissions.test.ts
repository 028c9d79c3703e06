import { compare } from '../../../src/workflows/compare.js';
import { check } from '../../../src/workflows/inspect/check.js';
import { loadModel } from '../../../src/model-file/load.js';
import { expectClose } from '../../kernels/programs.js';
import { logLikelihoods, refusal } from '../support.js';
import { FAMILIES, MODELS, window } from './families.js';

const trials = [
  ['a', 0.5, 1],
  ['b', 0.7, 2],
  ['', '', 1],
  ['', '', 2],
  ['a', 0.95, 1],
].map(([response, rt, limit]) => ({ subject: 1, stimulus: 'a', response, rt, limit }));
const lba = (keys, data = trials) => ({ ...MODELS.lba, data, ...keys });
const at = async (model, device?) =>
  (await logLikelihoods(model, [{ subject: 1, t0: 0.2 }], device))[0];

test('a column gives each row its own deadline, in the unit of the times', async () => {
  const parts = [1, 2].map((deadline) =>
    at(
      lba(
        { deadline, responses: ['a', 'b'] },
        trials.filter(({ limit }) => limit === deadline),
      ),
    ),
  );
  const whole = await at(lba({ deadline: 'limit' }));
  expect(whole).toBeCloseTo((await parts[0]) + (await parts[1]), 10);
  const ms = trials.map((one) => ({
    ...one,
    rt: one.rt && 1000 * +one.rt,
    limit: 1000 * +one.limit,
  }));
  expect(await at(lba({ deadline: 'limit', rtUnit: 'ms' }, ms))).toBeCloseTo(whole, 10);
});

test('float32 agrees with float64 on omissions, windows and withheld responses', async () => {
  const go = trials.filter(({ response }) => response !== 'b');
  for (const name of FAMILIES) {
    const models = [{ deadline: 1 }, { window }, { withheld: 'b', deadline: 1 }].map((keys) => ({
      ...MODELS[name],
      ...keys,
      data: keys.withheld ? go : trials,
    }));
    for (const model of models) expectClose([await at(model, 'cpu')], [await at(model)], 1e-5);
  }
});

test('a window drops and counts omissions and the trials outside it, and keeps its ends', async () => {
  expect((await check(lba({ window: { min: 0.5, max: 0.7 } }))).data).toMatchObject({
    trials: 2,
    dropped: 3,
  });
});

test('the floor applies after the window has divided the density', async () => {
  const model = lba({ window, floor: 0.01 });
  expect((await logLikelihoods(model, [{ subject: 1, t0: 1 }]))[0]).toBeCloseTo(
    3 * Math.log(0.01),
    10,
  );
});

test('a withheld response is the same whether it is named or blank', async () => {
  const blank = trials.filter(({ response }) => response !== 'b');
  const named = blank.map((one) => ({ ...one, response: one.response || 'b' }));
  const [first, second] = await Promise.all(
    [blank, named].map((data) => loadModel(lba({ withheld: 'b' }, data))),
  );
  expect([first.digest, first.data]).toEqual([second.digest, second.data]);
});

test('results whose windows or deadlines differ cannot be compared', async () => {
  const complete = trials.filter(({ rt }) => rt);
  const evidence = async (keys) => {
    const { data } = await loadModel(lba(keys, complete));
    return {
      name: 'a',
      logMarginalLikelihood: 0,
      standardError: 0,
      verdict: 'reliable' as const,
      warnings: [],
      data,
    };
  };
  const results = await Promise.all(
    [{}, { deadline: 1 }, { deadline: 2 }, { window }].map(evidence),
  );
  for (const other of [0, 2, 3]) {
    expect(await refusal(() => compare([results[1], results[other]]))).toMatch(
      /`window` and `deadline`/,
    );
  }
});

test.each([
  [{}, /row 3: rt is "".*give the deadline/],
  [{ deadline: 0.9 }, /row 5: a time of 0.95 s is past the deadline of 0.9 s/],
  [{ deadline: 'absent' }, /no column "absent" \(deadline\)/],
  [{ withheld: 'b' }, /row 2: the response "b" is withheld, so it has no time/],
  [{ withheld: 'c', window }, /a window drops every row without a time/],
  [{ window: { min: 1, max: 0.5 } }, /window.min must be less than window.max/],
  [{ window: { min: 200 } }, /no row of data has a time inside the window/],
  [{ window, rtUnit: 'ms' }, /window looks like seconds/],
  [{ deadline: 1, density: 'paper' }, /no chance of an omission/],
  [
    { deadline: 1, data: [...trials, { ...trials[0], rt: '' }] },
    /row 6: the response "a" has no time/,
  ],
  [
    { deadline: 1, data: [...trials, { ...trials[0], response: '' }] },
    /row 6: response is missing/,
  ],
  [{ family: 'softmax', parameters: { u: '~ match' }, deadline: 1 }, /softmax has no times/],
])('%j is refused', async (keys, message) => {
  expect(await refusal(() => check(lba(keys)))).toMatch(message);
});

test('a deadline in another unit than the times gets a warning', async () => {
  expect((await check(lba({ deadline: 2000 }))).warnings.join()).toMatch(
    /Check that deadline has the unit/,
  );
});
