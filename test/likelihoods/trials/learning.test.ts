import { loadModel } from '../../../src/model-file/load.js';
import * as e from '../../../src/likelihoods/own/expression.js';
import { Random } from '../../../src/numerics/random.js';
import { check } from '../../../src/workflows/inspect/check.js';
import { simulate } from '../../../src/workflows/inspect/simulate.js';
import { logLikelihoods, refusal, save, toCsv } from '../support.js';

const RESPONSES = ['a', 'b', 'c'];

/** One subject's trials with two pairs, out of order, some of them without feedback. */
function someTrials(responses = RESPONSES) {
  const random = new Random(['learning']);
  return Array.from({ length: 60 }, (_, i) => ({
    subject: 1,
    pair: 'xy'[random.integer(2)],
    trial: Math.floor(((i * 37) % 60) / 2),
    response: responses[random.integer(responses.length)],
    reward: i % 7 ? random.integer(3) - 1 : '',
    rt: Number((0.3 + 0.1 * random.gamma(3)).toFixed(3)),
  }));
}

/** The rows with each response's value before them, by a plain loop. */
function withValues(rows, [gain, loss], responses = RESPONSES) {
  const values = {};
  return rows
    .toSorted((a, b) => a.trial - b.trial)
    .map((row) => {
      const own = (values[row.pair] ??= responses.map(() => 0.25));
      const before = [...own];
      const k = responses.indexOf(row.response);
      if (k >= 0 && row.reward !== '')
        own[k] += (row.reward > own[k] ? gain : loss) * (row.reward - own[k]);
      return { ...row, values: before };
    });
}

const logSoftmax = (utilities, k) =>
  utilities[k] - Math.log(utilities.reduce((sum, u) => sum + Math.exp(u), 0));
const softmaxOf = (rows, beta) =>
  rows.reduce(
    (sum, { values, response }) =>
      sum +
      logSoftmax(
        values.map((q) => beta * q),
        RESPONSES.indexOf(response),
      ),
    0,
  );

const learning = { feedback: 'reward', by: ['pair'], order: 'trial', initial: 0.25 };
const learner = (keys = {}) => ({
  family: 'softmax',
  data: someTrials(),
  learning,
  parameters: { u: '~ 0 + numeric(value)', rate: '~ surprise' },
  ...keys,
});
const effects = { subject: 1, 'u[value]': 2, 'rate[positive]': 0.4, 'rate[negative]': 0.1 };
const at = async (model, row: object = effects, device?) =>
  (await logLikelihoods(model, [row], device))[0];

test('a softmax learner follows the delta rule, by pair and in order, with a rate for each surprise', async () => {
  const expected = softmaxOf(withValues(someTrials(), [0.4, 0.1]), 2);
  expect(await at(learner())).toBeCloseTo(expected, 9);
  expect(await at(learner(), effects, 'cpu')).toBeCloseTo(expected, 4);
});

test('a row that fails only a rule on its time still teaches, and one with no response does not', async () => {
  const data = someTrials().map((row, i) => (i % 9 ? row : { ...row, response: '' }));
  const scored = withValues(data, [0.4, 0.1]).filter(({ rt, response }) => rt >= 0.5 && response);
  const model = learner({ data, keep: { rt: { min: 0.5 } } });
  expect(await at(model)).toBeCloseTo(softmaxOf(scored, 2), 9);
  expect((await check(model)).data).toMatchObject({
    trials: scored.length,
    dropped: 60 - scored.length,
  });
});

test.each([
  ['a deadline', { deadline: 3 }],
  ['a window', { window: { min: 0.45, max: 0.8 } }],
])('with two boundaries and %s, value is the upper less the lower', async (_, keys) => {
  const pair = ['a', 'b'];
  const data = someTrials(pair).map((row, i) => (i % 9 ? row : { ...row, response: '', rt: '' }));
  const known = withValues(data, [0.3, 0.3], pair).map(({ values, ...row }) => ({
    ...row,
    value: values[1] - values[0],
  }));
  const parameters = { v: '~ 0 + numeric(value)', a: 1.5, t0: 0.2 };
  const row = { subject: 1, 'v[value]': 2 };
  const model = { family: 'ddm', ...keys, parameters };
  expect(
    await at({ ...model, data, learning, parameters: { ...parameters, rate: 0.3 } }, row),
  ).toBeCloseTo(await at({ ...model, data: known }, row), 9);
});

test("in a race, each accumulator has its own response's value, and a family's own rate stays", async () => {
  const race = {
    name: 'exponential',
    kind: 'race',
    parameters: { rate: {} },
    logDensity: ({ accumulators, rt }) =>
      e.log(accumulators[0].rate).sub(e.sum(accumulators.map(({ rate }) => rate)).mul(rt)),
  };
  const parameters = { rate: '~ 0 + accumulator + numeric(value)', learningRate: '~ 1' };
  const row = {
    subject: 1,
    'rate[a]': 1,
    'rate[b]': 2,
    'rate[c]': 3,
    'rate[value]': 1.5,
    learningRate: 0.3,
  };
  const expected = withValues(someTrials(), [0.3, 0.3]).reduce((sum, { values, response, rt }) => {
    const rates = values.map((q, k) => (k + 1) * 1.5 ** q);
    return sum + Math.log(rates[RESPONSES.indexOf(response)]) - rt * rates.reduce((a, b) => a + b);
  }, 0);
  expect(await at(learner({ family: race, parameters }), row)).toBeCloseTo(expected, 9);
});

/** The same learner for two responses, with a state of its own. Only `b` ever pays. */
const ownLearner = {
  name: 'own',
  kind: 'choice',
  parameters: { beta: {}, alpha: { link: 'probit' }, first: { link: 'identity', constant: 0.25 } },
  columns: ['reward'],
  optional: ['reward'],
  state: { a: 0.25, b: 'first' },
  logDensity: ({ parameters: { beta }, state: { a, b }, response }) =>
    e.softplus(beta.mul(e.select(response.greater(0), a.sub(b), b.sub(a)))).neg(),
  update({ parameters: { alpha }, state: { a, b }, response, columns: { reward }, missing }) {
    const step = e.select(missing.reward, 0, alpha);
    return {
      a: a.add(reward.sub(a).mul(step).mul(e.lift(1).sub(response))),
      b: b.add(reward.sub(b).mul(step).mul(response)),
    };
  },
  simulate({ parameters: { beta }, state: { a, b } }, random) {
    const response = Number(random.uniform() < 1 / (1 + Math.exp(beta * (a - b))));
    return { response, columns: { reward: response } };
  },
};
const own = (data) => ({
  family: ownLearner,
  data,
  sequence: { by: ['pair'], order: 'trial' },
  parameters: { beta: '~ 1', alpha: 0.3 },
});
const builtIn = (data, more = {}) =>
  learner({
    data,
    learning: { ...learning, ...more },
    parameters: { u: '~ 0 + numeric(value)', rate: 0.3 },
  });

test('an own family with a state gives the likelihood of the built-in learner, on the same data', async () => {
  const data = someTrials(['a', 'b']);
  expect(await at(own(data), { subject: 1, beta: 2 }, 'cpu')).toBeCloseTo(
    await at(builtIn(data), { subject: 1, 'u[value]': 2 }),
    4,
  );
  expect((await check(own(data))).data).toEqual((await check(builtIn(data))).data);
});

describe('simulated sequences of three choices occur as often as the likelihood says', () => {
  const count = 3000;
  const rowsOf = (choices: string, pair = 0) =>
    [...choices]
      .map((response, trial) => ({
        subject: 1,
        pair,
        trial,
        response,
        reward: Number(response === 'b'),
        paysA: 0,
        paysB: 1,
      }))
      .toReversed();
  const design = Array.from({ length: count }, (_, pair) => rowsOf('aba', pair)).flat();

  test.each([
    ['with feedback as it was observed', builtIn, 'u[value]'],
    ['with payoffs', (data) => builtIn(data, { payoffs: { a: 'paysA', b: 'paysB' } }), 'u[value]'],
    ['with an own state', own, 'beta'],
  ])('%s', async (_, model, name) => {
    const row = { subject: 1, [name]: 3 };
    const { data } = await simulate(model(design), { effects: save(toCsv([row])) });
    expect(data.every(({ response, reward }) => +reward === Number(response === 'b'))).toBe(true);
    const drawn = Array.from({ length: count }, (_, i) =>
      [2, 1, 0].map((k) => data[3 * i + k].response).join(''),
    );
    let total = 0;
    for (const choices of ['aaa', 'aab', 'aba', 'abb', 'baa', 'bab', 'bba', 'bbb']) {
      const chance = Math.exp(await at({ ...model(rowsOf(choices)), responses: ['a', 'b'] }, row));
      const seen = drawn.filter((one) => one === choices).length;
      expect(
        Math.abs(seen - count * chance) / Math.sqrt(count * chance * (1 - chance)),
      ).toBeLessThan(4.5);
      total += chance;
    }
    expect(total).toBeCloseTo(1, 10);
  });
});

test('a contaminant in a choice is a lapse to any response', async () => {
  const data = RESPONSES.map((response) => ({ subject: 1, response, stimulus: 'a' }));
  const model = {
    family: 'softmax',
    data,
    parameters: { u: { correct: '~ 1', error: 0 } },
    contaminant: { share: 0.3 },
  };
  const expected = [0, 1, 2].reduce(
    (sum, k) => sum + Math.log(0.7 * Math.exp(logSoftmax([2, 0, 0], k)) + 0.1),
    0,
  );
  expect(await at(model, { subject: 1, 'u[correct]': 2 })).toBeCloseTo(expected, 9);
});

test('the resolved model loads again as the same model', async () => {
  const model = await loadModel(learner({ split: ['pair'] }));
  expect((await loadModel({ ...model.resolved, data: someTrials() })).digest).toBe(
    (await loadModel(learner())).digest,
  );
});

test('value and surprise are ordinary columns without learning', async () => {
  const data = someTrials().map((row) => ({ ...row, value: row.rt, surprise: row.pair }));
  const parameters = { u: '~ 0 + accumulator:surprise:numeric(value)' };
  expect((await check({ family: 'softmax', data, parameters })).effects).toHaveLength(6);
});

test.each([
  [{ parameters: { u: '~ 0 + numeric(value)' } }, /parameters lacks rate/],
  [{ parameters: { u: '~ value', rate: 0.1 } }, /write numeric\(value\)/],
  [{ parameters: { u: '~ surprise', rate: 0.1 } }, /only the learning rate/],
  [{ parameters: { u: 1, rate: '~ numeric(value)' } }, /each of the 3 responses/],
  [{ parameters: { u: 1, rate: '~ reward' } }, /reward is (the feedback|missing)/],
  [
    { learning: { ...learning, feedback: 'pair', by: [] } },
    /pair is "[xy]", which is not a number/,
  ],
  [
    { learning: { ...learning, payoffs: { a: 'rt' } } },
    /needs a column for b and c|needs a column for b, c/,
  ],
  [
    { family: ownLearner, parameters: { beta: '~ 1', alpha: 0.1, rate: 0.1 } },
    /has a state of its own/,
  ],
  [{ sequence: { order: 'trial' } }, /sequence orders the trials of a family with a state/],
])('%j is refused', async (keys, message) => {
  expect(await refusal(() => check(learner(keys)))).toMatch(message);
});
