import { loadModel } from '../../../src/model-file/load.js';
import * as expression from '../../../src/likelihoods/own/expression.js';
import { estimate } from '../../../src/workflows/estimate/index.js';
import { simulate } from '../../../src/workflows/inspect/simulate.js';
import { is2 } from '../../support/command.js';
import { lba, logLikelihoods, refusal, save, someTrials, toCsv } from '../support.js';

const trials = someTrials();

/** Exponential finishing times, whose rate a column of the data scales. */
const race = {
  name: 'exponential',
  kind: 'race',
  parameters: { rate: {} },
  columns: ['age'],
  logDensity({ accumulators, rt, columns }) {
    const rates = accumulators.map(({ rate }) => rate.div(columns.age));
    return expression.log(rates[0]).sub(expression.sum(rates).mul(rt));
  },
};
const raceModel = { family: race, data: trials, parameters: { rate: '~ match' } };

const sameRace = {
  name: 'exponential',
  effects: { good: 'log', bad: 'log' },
  outcomes: ['rt', 'response'],
  columns: ['stimulus', 'age'],
  logLikelihood: ({ rt, response, stimulus, age }, { good, bad }) =>
    rt.reduce(
      (total, t, i) =>
        total +
        Math.log((response[i] === stimulus[i] ? good : bad) / age[i]) -
        ((good + bad) / age[i]) * t,
      0,
    ),
};

test('a trial density and a plain function of the same model agree, as do their fingerprints', async () => {
  const [traced, plain] = [
    await loadModel(raceModel),
    await loadModel({ family: sameRace, data: trials }),
  ];
  const rows = traced.subjects.map((subject) => ({
    subject,
    good: 40,
    bad: 9,
    'rate[correct]': 40,
    'rate[error]': 9,
  }));
  const expected = await logLikelihoods(plain, rows);
  (await logLikelihoods(traced, rows, 'cpu')).forEach((value, j) =>
    expect(value).toBeCloseTo(expected[j], 3),
  );
  expect(plain.data).toEqual((await loadModel(lba())).data);
});

test("a plain function gets each subject's rows in the order of the file, and can simulate", async () => {
  const family = {
    name: 'counter',
    effects: { step: 'identity' },
    outcomes: ['y'],
    logLikelihood: ({ y }) => y[0] - y.at(-1),
    simulate: ({ y }, { step }) => ({ y: y.map((_, i) => i * step) }),
  };
  const data = [5, 1, 3, 9].map((value, i) => ({ who: 'ba'[i % 2], value }));
  const model = { family, data, columns: { subject: 'who', y: 'value' } };
  expect(
    await logLikelihoods(model, [
      { subject: 'a', step: 0 },
      { subject: 'b', step: 0 },
    ]),
  ).toEqual([-8, 2]);
  const simulated = await simulate(model, { parameters: { 'mu.step': 2, 'sd.step': 0 } });
  expect(simulated.data.map(({ value }) => value)).toEqual([0, 0, 2, 2]);
});

test.each([
  [{ ...race, logDensity: ({ rt }) => rt * 2 }, /x.add\(y\)/],
  [{ ...race, logDensity: () => undefined }, /Expected an expression/],
  [{ ...race, kind: 'raec' }, /Did you mean "race"/],
  [{ ...race, conventions: { floor: ['a'] } }, /floor is taken/],
  [{ name: 'nothing' }, /logDensity, logLikelihood/],
  ['./absent.js', /absent.js.*no such file/],
])('a faulty trial family is refused with its cause (%#)', async (family, message) => {
  expect(await refusal(() => loadModel({ ...raceModel, family }))).toMatch(message);
});

test.each([
  [{ logLikelihood: () => NaN }, /subject 007 at good = 1, bad = 1, gave NaN/],
  [{ logLikelihood: ({ absent }) => absent[0] }, /threw TypeError/],
  [{ effects: { good: 'logit' } }, /effects.good.*probit/],
  [{ outcomes: undefined }, /outcomes is missing/],
])('a faulty function is refused with its cause (%#)', async (change, message) => {
  expect(
    await refusal(() => loadModel({ family: { ...sameRace, ...change }, data: trials })),
  ).toMatch(message);
});

test.each([
  [
    'ts',
    "import { expression, type TrialFamily } from 'is-squared';\nexport default BODY satisfies TrialFamily;",
  ],
  ['mjs', "import { expression } from 'is-squared';\nexport default BODY;"],
  ['cjs', "const { expression } = require('is-squared');\nmodule.exports = BODY;"],
])(
  'a model file can name a .%s module that imports is-squared from anywhere',
  (extension, template) => {
    const body = `{ name: 'own', kind: 'boundaries', parameters: { rate: {} },
    logDensity: ({ parameters: { rate }, rt }) => expression.log(rate).sub(rate.mul(rt)) }`;
    const family = save(template.replace('BODY', body), extension);
    const model = save(
      JSON.stringify({ family, data: save(toCsv(trials)), parameters: { rate: '~ 1' } }),
      'json',
    );
    const args = ['loglik', model, '--json', '--effects', save('subject,rate\n7,1\n')];
    const { stdout, stderr } = is2(args);
    expect(stderr).toBe('');
    const total = trials.reduce((sum, { subject, rt }) => sum + (subject === '7' ? rt : 0), 0);
    expect(JSON.parse(stdout)[0]).toBeCloseTo(-total, 9);
  },
);

describe('a likelihood of 1 gives a log evidence of 0', () => {
  const flat = {
    name: 'flat',
    kind: 'boundaries',
    parameters: { x: {}, y: { link: 'identity' }, z: { link: 'probit' } },
    logDensity: () => 0,
  };
  const data = trials.slice(0, 4).map((row, i) => ({ ...row, age: i - 1.5, response: i % 2 }));
  const model = { family: flat, data, parameters: { x: '~ 1', y: '~ 1', z: '~ 1' } };

  test.each([
    { covariance: 'diagonal' },
    { covariance: [['x', 'z']], priors: { covariance: { df: 4, scale: { x: 0.3, y: 2 } } } },
    { groups: { x: '~ group', y: '~ numeric(age)' }, priors: { mu: { x: { mean: 2, sd: 0.3 } } } },
  ])('with %j', async (keys) => {
    const result = await estimate({ ...model, ...keys }, { threads: 1, targetSe: 0.1 });
    expect(result.standardError).toBeLessThanOrEqual(0.1);
    expect(Math.abs(result.logMarginalLikelihood)).toBeLessThan(4 * result.standardError + 1e-3);
  });
});

test('a plain function reads missing values in its optional columns, and in no others', async () => {
  const family = {
    name: 'gaps',
    effects: { p: 'probit' },
    outcomes: ['y'],
    columns: ['x'],
    logLikelihood: ({ x }, { p }) => x.filter(Number.isNaN).length * Math.log(p),
  };
  const data = [1, '', 'NA'].map((x) => ({ subject: 1, y: 0, x }));
  const effects = [{ subject: 1, p: 0.5 }];
  const [value] = await logLikelihoods({ family: { ...family, optional: ['x'] }, data }, effects);
  expect(value).toBeCloseTo(2 * Math.log(0.5), 12);
  expect(await refusal(() => logLikelihoods({ family, data }, effects))).toMatch(
    /row 2: x is missing/,
  );
});
