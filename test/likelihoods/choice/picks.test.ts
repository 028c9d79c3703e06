import { openDevice } from '../../../kernels/open.js';
import { InputError } from '../../../src/errors.js';
import { loadModel } from '../../../src/model-file/load.js';
import { numberedFiles } from '../../support/scratch.js';
import { longDesign, simulated } from './support.js';

const file = numberedFiles();
const load = (text, keys) =>
  loadModel({ family: 'mixed-logit', data: file(text), fixed: ['x'], ...keys });
const logLikelihood = async (model, effects = 'subject,x\na,0.5\n') =>
  (await model.logLikelihoods(file(effects), await openDevice('reference')))[0];
const logShare = (own, ...rest) =>
  own - Math.log([own, ...rest].reduce((sum, v) => sum + Math.exp(v), 0));

const LONG = `subject,task,alternative,x,place,best,worst,chosen
a,1,p,1,2,0,0,0
a,1,q,2,1,1,0,1
a,1,r,4,,0,1,0
a,1,s,-2,,0,0,0
`;
const WIDE = 'subject,xp,xq,xr,xs,p,q,r,s,most,least\na,1,2,4,-2,2,1,,,q,r\n';
const wide = { layout: 'wide', attributes: { x: { p: 'xp', q: 'xq', r: 'xr', s: 'xs' } } };
const rank = { columns: { rank: 'place' } };
const bestWorst = { columns: { best: 'best', worst: 'worst' } };

test.each([
  ['a ranking', rank, { rank: { p: 'p', q: 'q', r: 'r', s: 's' } }, logShare(0.5, 2, -1)],
  ['best–worst', bestWorst, { best: 'most', worst: 'least' }, logShare(-2, -0.5, 1)],
])(
  '%s is a first choice and then a pick from the rest, in either layout',
  async (_, keys, columns, second) => {
    const models = [await load(LONG, keys), await load(WIDE, { ...wide, columns })];
    for (const model of models) {
      expect(await logLikelihood(model)).toBeCloseTo(logShare(1, 0.5, 2, -1) + second, 12);
      expect((await loadModel(model.resolved)).digest).toBe(model.digest);
    }
    expect(models[0].data).toEqual(models[1].data);
    expect(models[0].data.fingerprint).not.toBe((await load(LONG)).data.fingerprint);
  },
);

test.each([
  [LONG.replace('p,1,2', 'p,1,1'), rank, /row 3.*tie at rank 1/],
  [LONG.replace('p,1,2', 'p,1,0'), rank, /row 2: place is "0"/],
  [LONG.replace('1,1,0,1', '1,1,1,1').replace(',,0,1', ',,0,0'), bestWorst, /both best and worst/],
  [LONG.replace(',,0,1', ',,0,0'), bestWorst, /has no worst/],
  [LONG, { columns: { best: 'best' } }, /both best and worst/],
  [LONG, { columns: { rank: 'place', chosen: 'chosen' } }, /just one/],
  [LONG, { ...rank, fixed: ['place'] }, /holds the choices/],
  [LONG, { reference: { x: 1 } }, /only in factor\(\)/],
  [LONG, { fixed: ['factor(x)'], reference: { x: 3 } }, /reference.x: there is no level "3"/],
])('bad picks and references are refused with their cause: %#', async (text, keys, message) => {
  const error = await load(text, keys).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});

test.each([
  [{ rank: 'chosen' }, (row) => row.chosen === 2, (2 / 7) * (1 / 5) + (4 / 7) * (1 / 3)],
  [
    { best: 'chosen', worst: 'worst' },
    (row) => row.worst === 1,
    (2 / 7) * (4 / 5) + (4 / 7) * (2 / 3),
  ],
])('simulated later picks follow the logit: %j', async (columns, isPicked, share) => {
  const tasks = 2000;
  const data = longDesign(1, tasks, 3, []).map((row) => ({
    ...row,
    x: row.alternative,
    chosen: columns.rank ? row.alternative : row.chosen,
    worst: Number(row.alternative === 3),
  }));
  const keys = await simulated(
    { family: 'mixed-logit', data, columns, fixed: ['x'] },
    { 'beta.x': Math.LN2 },
  );
  const found =
    keys.data.filter((row) => Number(row.alternative) === 1 && isPicked(row)).length / tasks;
  expect(Math.abs(found - share)).toBeLessThan(4 * Math.sqrt((share * (1 - share)) / tasks));
  expect((await loadModel(keys)).data.trials).toBe(tasks);
});

test('with subject: none each task is a subject', async () => {
  const keys = { family: 'mixed-logit', fixed: ['x'], columns: { subject: 'none' } };
  const data = longDesign(1, 5, 2, ['x']);
  expect((await loadModel({ ...keys, data })).subjects).toEqual(['1', '2', '3', '4', '5']);
  const binary = await loadModel({ ...keys, data, layout: 'binary' });
  expect(binary.data).toMatchObject({ subjects: 10, trials: 10 });
  const reversed = await loadModel({ ...keys, data: data.toReversed(), layout: 'binary' });
  expect(reversed.data.fingerprint).toBe(binary.data.fingerprint);
});

describe('levels', () => {
  const data = longDesign(4, 4, 3, ['time']).map((row) => ({
    ...row,
    business: row.task % 2,
    income: row.subject,
    seat: ['hard', 'none', 'soft'][(row.alternative + row.task) % 3],
  }));
  const model = (fixed, keys) => loadModel({ family: 'mixed-logit', data, fixed, ...keys });
  const names = ({ effects }) => effects.map(({ name }) => name).join();

  test('each() has every level, and factor() warns where its first level counts for nothing', async () => {
    const each = await model(['time:each(business)']);
    expect([names(each), each.warnings]).toEqual(['time:business[0],time:business[1]', []]);
    expect((await model(['time:factor(business)'])).warnings).toEqual([
      expect.stringMatching(/leaves out the level "0" of business.*time:each\(business\)/),
    ]);
    for (const fixed of [
      ['time', 'time:factor(business)'],
      ['time:alternative', 'factor(business):time'],
      ['income:seat'],
    ]) {
      expect((await model(fixed)).warnings).toEqual([]);
    }
  });

  test('reference names the level without a coefficient, and the first level is its default', async () => {
    expect(names(await model(['seat'], { reference: { seat: 'none' } }))).toBe(
      'seat[hard],seat[soft]',
    );
    expect((await model(['seat'], { reference: { seat: 'hard' } })).digest).toBe(
      (await model(['seat'])).digest,
    );
  });
});
