import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { LIMITS } from '../../src/data/limits.js';
import { loadModel } from '../../src/model-file/load.js';
import { describeShared, sharedPath } from '../support/shared.js';
import { lba, refusal, save, someTrials, toCsv } from '../likelihoods/support.js';

const trials = someTrials();
const changed = (change) => trials.map((row, i) => ({ ...row, ...change(row, i) }));
const yaml = (extra = '') =>
  `family: lba\ndata: ${basename(save(toCsv(trials)))}\nparameters:\n  b: ~ condition\n  A: ~ 1\n  v: ~ match\n  t0: ~ 1\n${extra}`;

test.each([
  [{ famly: 'lba', family: undefined }, /family is missing.*"famly"/],
  [{ family: 'lab' }, /Did you mean "lba"/],
  [{ prior: {} }, /Did you mean "priors"/],
  [{ drift: 'truncate' }, /Did you mean "truncated"/],
  [{ columns: { responce: 'response' } }, /Did you mean "response"/],
  [{ columns: { rt: 'rts' } }, /columns.rt.*Did you mean "rt"/],
  [{ columns: { response: 'rt' } }, /twice/],
  [{ parameters: { to: 1 } }, /Did you mean "t0"/],
  [{ parameters: { b: '~ conditon' } }, /Did you mean "condition"/],
  [{ parameters: { v: '~ mach' } }, /Did you mean "match"/],
  [{ parameters: { v: { correct: '~ 1', eror: 1 } } }, /Did you mean "error"/],
  [{ parameters: { b: '~ response' } }, /accumulator/],
  [{ parameters: { b: '~ numeric(rt)' } }, /response time/],
  [{ parameters: { B: '~ 1' } }, /both b and B/],
  [{ parameters: { s: 1, sv: 1 } }, /both s and sv/],
  [{ parameters: { A: -1 } }, /cannot be negative/],
  [{ parameters: { b: 1, A: 1, v: 1, t0: 0.1 } }, /every parameter is a constant/],
  [{ parameters: { v: '~ load:match' } }, /effects.*limit.*numeric/],
  [{ factors: { f: { from: 'group', levels: { a: 'yung', b: 'old' } } } }, /Did you mean "young"/],
  [{ factors: { f: { from: 'condition', levels: { a: [1], b: [2] } } } }, /leaves out.*3/],
  [
    {
      factors: { f: { from: 'response', levels: { a: 'left', b: 'right' } } },
      parameters: { b: '~ f' },
    },
    /accumulator/,
  ],
  [{ keep: { conditon: 1 } }, /Did you mean "condition"/],
  [{ priors: { mu: { 'v[corect]': { mean: 1 } } } }, /Did you mean "v\[correct\]"/],
  [{ priors: { mu: { A: { variance: 1 } } } }, /keys are mean, sd/],
  [{ priors: { mu: { A: { sd: Infinity } } } }, /priors.mu.A.sd.*finite/],
  [{ priors: { mu: { A: { sd: 0 } } } }, /above 0/],
  [{ priors: { covariance: { df: 0 } } }, /df is 0/],
  [{ priors: { covariance: { df: -2 } } }, /df is -2/],
  [{ covariance: 'diagnal' }, /Did you mean "diagonal"/],
  [{ covariance: [['b'], ['b', 'A']] }, /names b twice/],
  [{ contrasts: { condition: 'sum' } }, /~ 1 \+ condition/],
  [{ parameters: { b: '~ 1 + condition' }, contrasts: { condition: 'difference' } }, /two levels/],
  [{ groups: { v: '~ condition' } }, /varies within subject/],
  [{ bounds: { t0: { min: 2, max: 1 } } }, /leaves no values/],
  [{ bounds: { B: { min: 1 } } }, /not among/],
  [{ contaminant: { share: 0.1, range: [3, 0] } }, /range/],
  [{ responses: ['left', 'up'] }, /the data have left, right/],
  [{ rtUnit: 'ms' }, /look like seconds/],
  [{ rtUnit: 'ms', keep: { rt: { min: 0.18 } } }, /own unit/],
])('%j is refused with what to do', async (keys, message) => {
  expect(await refusal(() => loadModel(lba(keys)))).toMatch(message);
});

test('a design with too many cells is refused', async () => {
  const data = someTrials(undefined, 24_000).map((row, i) => ({ ...row, a: i % 101, c: i % 97 }));
  const model = lba({ data, parameters: { b: '~ a', A: '~ c' } });
  expect(await refusal(() => loadModel(model))).toMatch(/cells, and the limit/);
});

test.each([
  ['a data file', toCsv(trials), /is2 init/],
  ['a key given twice', yaml('family: ddm'), /line 8: "family" is given twice/],
  ['an infinite sd', yaml('priors: { mu: { A: { sd: .inf } } }'), /finite/],
  ['a file past the limit', '#'.repeat(LIMITS.modelBytes + 1), /limit is 1 MB/],
])('%s is refused as a model file', async (_, text, message) => {
  expect(await refusal(() => loadModel(save(text, 'yaml')))).toMatch(message);
});

test.each([
  ['CRLF and a byte-order mark', `\ufeff${yaml().replaceAll('\n', '\r\n')}`],
  ['tabs', yaml().replaceAll('  ', '\t')],
  [
    'no-break spaces and curly quotes',
    yaml().replaceAll(' ', '\u00a0').replace('~\u00a01', '“~ 1”'),
  ],
  ['a key whose lines are commented out', yaml('priors:\n#  mu: {}')],
  ['JSON', JSON.stringify(lba(), null, '\t')],
])('a model file with %s reads like the plain one', async (_, text) => {
  expect((await loadModel(save(text, 'yaml'))).problem).toEqual((await loadModel(lba())).problem);
});

test('set replaces nested keys, reads values as YAML, and keeps 007 apart from 7', async () => {
  const set = [
    'parameters.b=~ 1',
    'priors.mu.v[error].mean=-0.5',
    'floor=1e-10',
    'keep.subject=[007, p2]',
  ];
  const { resolved, subjects, data } = await loadModel(save(yaml(), 'yaml'), { set });
  expect(resolved).toMatchObject({ floor: 1e-10, parameters: { b: '~ 1', A: '~ 1' } });
  expect(resolved.priors.mu['v[error]']).toEqual({ mean: -0.5, sd: 1 });
  expect([subjects, data.trials, data.dropped]).toEqual([['007', 'p2'], 80, 80]);
  expect(await refusal(() => loadModel(lba(), { set: ['drift'] }))).toMatch(/KEY=VALUE/);
});

const rich = {
  parameters: { b: '~ 1 + condition', sv: { correct: '~ 1', error: 1 } },
  groups: { A: '~ group', 'v[error]': '~ numeric(age)' },
  covariance: [['b', 'A'], ['v']],
  contaminant: { share: '~ 1', range: [0, 3] },
  priors: {
    mu: { v: { mean: 1 }, 'v[error]': { sd: 2 }, A: { mean: -1 }, 'A@old': { mean: 3 } },
    covariance: { df: 3, scale: { v: 0.5 } },
  },
};

test('the most specific prior holds, and slopes between subjects are N(0, 1)', async () => {
  const { prior } = (await loadModel(lba(rich))).problem;
  const priors = Object.fromEntries(
    prior.coefficients.map(({ name, mean, sd }) => [name, [mean, sd]]),
  );
  expect(priors).toMatchObject({
    'v[correct]': [1, 1],
    'v[error]': [0, 2],
    'v[error]@age': [0, 1],
    'A@old': [3, 1],
    'A@young': [-1, 1],
  });
  expect(prior.blocks).toEqual([[0, 1, 2, 3], [4, 5], [6], [7], [8]]);
  expect(prior.scales).toEqual([1, 1, 1, 1, 0.5, 0.5, 1, 1, 1]);
  const age = prior.coefficients.findIndex(({ name }) => name === 'v[error]@age');
  expect([0, 1, 2, 3].map((j) => prior.covariates[j * prior.coefficients.length + age])).toEqual([
    34, 58, 34, 21,
  ]);
});

test('the resolved model loads again as the same model', async () => {
  const model = await loadModel(lba({ ...rich, data: save(toCsv(trials)) }));
  const again = await loadModel(save(JSON.stringify(model.resolved), 'json'));
  expect([again.problem, again.resolved, again.digest]).toEqual([
    model.problem,
    model.resolved,
    model.digest,
  ]);
});

test('the fingerprint follows the outcomes alone, and the digest all that the model uses', async () => {
  const plain = await loadModel(lba());
  const differs = async (keys) => {
    const { data, digest } = await loadModel(lba(keys));
    return [data.fingerprint !== plain.data.fingerprint, digest !== plain.digest];
  };
  expect(await differs({ data: changed((row, i) => i === 9 && { rt: row.rt + 0.001 }) })).toEqual([
    true,
    true,
  ]);
  expect(
    await differs({ data: changed((row) => ({ condition: 1 + (row.condition % 3) })) }),
  ).toEqual([false, true]);
  expect(await differs({ priors: { covariance: { df: 3 } } })).toEqual([false, true]);
  expect(await differs({ name: 'other', data: changed(() => ({ age: 1 })) })).toEqual([
    false,
    false,
  ]);
});

describeShared("the paper's model files", () => {
  test('the four Forstmann models have their effects and share a fingerprint', async () => {
    const files = readdirSync(sharedPath('models')).filter((name) => name.startsWith('forstmann'));
    const models = await Promise.all(
      files.sort().map((name) => loadModel(sharedPath('models', name))),
    );
    expect(models.map(({ effects }) => effects.length)).toEqual([5, 6, 7, 9]);
    expect(new Set(models.map(({ data }) => data.fingerprint)).size).toBe(1);
    expect(models[2].data).toMatchObject({ subjects: 19, trials: 15818 });
    expect(models.flatMap(({ warnings }) => warnings)).toEqual([]);
  });
});
