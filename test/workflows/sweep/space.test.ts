import { loadMembers } from '../../../src/workflows/sweep/members.js';
import { spaceEffects } from '../../../src/workflows/sweep/conclusions.js';
import { keysAt, pointsOf, readSpace } from '../../../src/workflows/sweep/space.js';
import { sweep } from '../../../src/workflows/sweep/index.js';
import { scratch } from '../../support/scratch.js';
import { choiceColumns, lbaWith, writeChoices, writeTrials } from './data.js';

const directory = scratch();
writeTrials(directory, 3, 16);
writeChoices(directory, 4, 5);
const logit = { family: 'mixed-logit', data: 'choices.csv', columns: choiceColumns };

async function members(keys) {
  const space = await readSpace(keys, { directory });
  return (await loadMembers(space, pointsOf(space), {})).members;
}
const resolved = async (keys) =>
  Promise.all((await members(keys)).map(async ({ model }) => (await model.load()).resolved));

test('every combination comes once, and each differs from the last in one choice', async () => {
  const space = await readSpace(
    lbaWith({
      b: ['~ 1', '~ a', '~ c'],
      A: [0.5, '~ 1'],
      v: { correct: ['~ 1', '~ a'], error: 1 },
    }),
    {},
  );
  const points = pointsOf(space);
  expect(new Set(points.map(({ name }) => name)).size).toBe(12);
  points.slice(1).forEach(({ picks }, i) => {
    expect(picks.filter((pick, a) => pick !== points[i].picks[a])).toHaveLength(1);
  });
  expect(keysAt(space, points[6])).toMatchObject({
    name: 'b ~ 1, A ~ 1, v.correct ~ a',
    parameters: { b: '~ 1', A: '~ 1', v: { correct: '~ a', error: 1 }, t0: 0.2 },
  });
});

test.each([
  [['~ 1', '~ a'], { 'b ~ a': '01' }],
  [['~ match', '~ a:match'], { 'b ~ a': '01' }],
  [['~ 1', '~ a:c'], { 'b ~ a:c': '01' }],
  [
    ['~ 1', '~ a', '~ c', '~ a + c', '~ c:a'],
    { 'b ~ a': '01011', 'b ~ c': '00111', 'b ~ c:a': '00001' },
  ],
  [[1, '~ 1', '~ numeric(x)'], { 'b free': '011', 'b ~ numeric(x)': '001' }],
  [['~ match', { correct: '~ a', error: '~ 1' }], { 'b ~ a': '01' }],
  [[1, 2], { 'b is 2': '01' }],
  [['~ 1', '~ a', '~ 1 + a'], { 'b ~ a': '011', 'b is ~ a': '010', 'b is ~ 1 + a': '001' }],
])('the alternatives %j differ in the effects %j', async (b, expected) => {
  const space = await readSpace(lbaWith({ b }), {});
  const found = spaceEffects(space).map(({ effect, has }) => [
    effect,
    pointsOf(space)
      .map((point) => Number(has(point)))
      .join(''),
  ]);
  expect(Object.fromEntries(found)).toEqual(expected);
});

test.each([
  [lbaWith({}), 'lists no alternatives'],
  [lbaWith({ b: [] }), 'parameters.b is an empty list'],
  [lbaWith({ b: ['~ a + c', '~c+a'] }), 'which are one model'],
  [lbaWith({ b: ['~ 1', null] }), 'An alternative is a formula'],
  [lbaWith({ b: ['~ 1', '~ a +'] }), 'parameters.b: the formula "~ a +" ends'],
  [lbaWith({ b: ['~ 1', '~ block'] }, { drifts: 'normal' }), /^space: .*Did you mean "drift"/],
  [
    lbaWith({ b: ['~ 1', '~ block'] }, { priors: { mu: { 'b[3]': { sd: 2 } } } }),
    'no effect "b[3]"',
  ],
  [lbaWith({ b: [...Array(100).keys()], A: [...Array(100).keys()] }), 'has 10000 models'],
  [{ ...logit, coefficients: { cost: ['random', 'fixd'] } }, 'Did you mean "fixed"'],
  [{ ...logit, fixed: ['cost'], coefficients: { cost: ['random', 'fixed'] } }, 'listed twice'],
])('a faulty space is refused before any work (%#)', async (keys, message) => {
  const refusal = sweep(keys, { directory, threads: 1 });
  await expect(refusal).rejects.toThrow(message);
  await expect(refusal).rejects.toMatchObject({ name: 'InputError' });
});

test('a prior, block or contrast applies to the models that have what it names', async () => {
  const [shared, split] = await resolved(
    lbaWith(
      { b: ['~ 1', '~ 1 + block'], A: '~ 1' },
      {
        contrasts: { block: 'difference' },
        covariance: [['A', 'b[block]']],
        priors: {
          mu: { b: { sd: 2 }, 'b[block]': { sd: 0.3 } },
          covariance: { scale: { 'b[block]': 0.1 } },
        },
      },
    ),
  );
  expect(shared).toMatchObject({ priors: { mu: { b: { sd: 2 } } } });
  expect(shared).not.toHaveProperty('contrasts');
  expect(split).toMatchObject({
    contrasts: { block: 'difference' },
    covariance: expect.arrayContaining([['b[block]', 'A']]),
    priors: { mu: { 'b[block]': { sd: 0.3 } }, covariance: { scale: { 'b[block]': 0.1 } } },
  });
});

test('a coefficient takes its settings with it, and mixed logit drops those of GMNL', async () => {
  const models = await resolved({
    ...logit,
    family: ['mixed-logit', 'gmnl'],
    fixed: ['cost'],
    coefficients: { speed: ['random', 'absent'] },
    unscaled: ['speed'],
    distributions: { speed: 'lognormal' },
    priors: { beta: { speed: { sd: 3 } }, sd: { scale: { speed: 2 } }, tau: { scale: 0.5 } },
  });
  expect(models).toMatchObject([
    { family: 'mixed-logit', random: ['speed'], priors: { sd: { scale: { speed: 2 } } } },
    {
      family: 'gmnl',
      unscaled: ['speed'],
      priors: { beta: { speed: { sd: 3 } }, tau: { scale: 0.5 } },
    },
    { family: 'gmnl', random: [], fixed: ['cost'] },
    { family: 'mixed-logit', random: [], fixed: ['cost'] },
  ]);
});

test('the model with no coefficient has the evidence of choosing at random', async () => {
  const [empty, other] = await members({ ...logit, coefficients: { cost: ['absent', 'fixed'] } });
  expect(empty.exact.logMarginalLikelihood).toBeCloseTo(-20 * Math.log(3), 10);
  expect(empty.exact.data.fingerprint).toBe(other.model.data.fingerprint);
});

test('classes and nests are axes, and one class goes without the keys of classes', async () => {
  const nests = { near: [0, 1] };
  const models = await resolved({
    ...logit,
    fixed: ['cost', 'speed'],
    classes: [1, 2],
    common: ['cost'],
    nests: [{}, nests],
  });
  expect(models.map(({ name }) => name)).toEqual([
    '1 class, no nests',
    '2 classes, no nests',
    '2 classes, nests 0 + 1',
    '1 class, nests 0 + 1',
  ]);
  expect(models.map(({ classes }) => classes)).toEqual([undefined, 2, 2, undefined]);
  expect(models.map((model) => Object.keys(model.nests ?? {}))).toEqual([
    [],
    [],
    ['near'],
    ['near'],
  ]);
});
