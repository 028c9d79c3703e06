import { evaluateExpression } from '../../src/data/expression/evaluate.js';
import { parseExpression } from '../../src/data/expression/parse.js';
import { tableScope } from '../../src/data/derive.js';
import { parseTable } from '../../src/data/read.js';
import { formatCsv } from '../../src/data/write.js';
import { loadModel } from '../../src/model-file/load.js';
import { readData } from '../../src/model-file/source.js';
import { numbers } from '../../src/data/numbers.js';
import { Random } from '../../src/numerics/random.js';
import { lba, refusal, save, someTrials } from '../likelihoods/support.js';

const table = parseTable('x,key.rt,my side,ok\n1,4,Left,TRUE\n3,,right,FALSE\n8,0,left,TRUE', 'f');
const values = (text) => [
  ...evaluateExpression(parseExpression(text, 'here'), tableScope(table, 'here')),
];

test.each([
  ['-x^2 + (-2)^2 - 2^3^2 / 2^-1', [-1021, -1029, -1084]],
  ['x - 1 - 1 > 0 && !(x == 8) || x < 0', [0, 1, 0]],
  ['`my side` == "left"', [1, 0, 1]],
  ['ok * x + (ok == TRUE)', [2, 0, 9]],
  ['key.rt + 1', [5, NaN, 1]],
  ['ifelse(x == 3, 7, key.rt)', [4, 7, 0]],
  ['ifelse(key.rt > 0, log(key.rt), -1)', [Math.log(4), NaN, -1]],
  ['missing(key.rt) + min(x, 2, 5) + max(abs(-x), sqrt(4))', [3, 6, 10]],
  ['centre(key.rt)', [2, NaN, -2]],
  ['scale(x)', [-3, -1, 4].map((value) => value / Math.sqrt(13))],
])('%s has the value that R gives', (text, expected) => expect(values(text)).toEqual(expected));

test.each([
  ['1 / key.rt', /not finite on f, row 4/],
  ['log(-x) > 0', /not finite on f, row 2/],
  ['`my side` + 1', /row 2: my side is "Left"/],
  ['`my side` == "lefft"', /Did you mean "Left"/],
  ['0 < x < 2', /Join comparisons/],
  ['x = 1', /write ==/],
  ['process.exit(1)', /no function "process.exit"/],
  ['x["constructor"]', /one expression/],
  ['toString(x)', /no function/],
  ['x + '.repeat(600) + 'x', /limit is 2000/],
  ['('.repeat(60) + 'x' + ')'.repeat(60), /more than 50 brackets/],
])('a faulty expression is refused with its cause (%#)', async (text, message) => {
  expect(await refusal(() => values(text))).toMatch(message);
});

test('derive gives the model that the same columns in the file give', async () => {
  const parameters = { t0: '~ numeric(z)' };
  const model = await loadModel(
    lba({
      parameters,
      derive: { late: 'condition > 1', z: 'centre(1 / (condition - 1))' },
      keep: { late: 1 },
    }),
  );
  const kept = someTrials().filter(({ condition }) => condition > 1);
  const mean = kept.reduce((sum, { condition }) => sum + 1 / (condition - 1), 0) / kept.length;
  const data = kept.map((row) => ({ ...row, z: 1 / (row.condition - 1) - mean }));
  const plain = await loadModel(lba({ parameters, data }));
  expect(model.details().cells).toEqual(plain.details().cells);
  expect(model.data).toEqual({ ...plain.data, dropped: 160 - kept.length });
  expect((await loadModel(lba({ derive: {} }))).digest).toBe((await loadModel(lba())).digest);
});

test('derive refuses a name that is taken, and keep cannot use scale', async () => {
  expect(await refusal(() => loadModel(lba({ derive: { load: '1' } })))).toMatch(/already/);
  const model = lba({ derive: { z: 'scale(load)', big: 'z > 0' }, keep: { big: 1 } });
  expect(await refusal(() => loadModel(model))).toMatch(/keep.big depends on centre or scale/);
});

test.each(['side', 'response'])(
  'a factor named %s recodes the response, and its simulation reads back',
  async (name) => {
    const data = someTrials().map((row) => ({
      ...row,
      response: row.response === 'left' ? 'z' : 'm',
    }));
    const keys = lba({
      data,
      derive: { twice: '2 * load' },
      factors: { [name]: { from: 'response', levels: { left: 'z', right: 'm' } } },
      columns: { response: name },
    });
    const model = await loadModel(keys);
    expect(model.data).toEqual((await loadModel(lba())).data);
    const sheet = model.simulate({ random: new Random([1]) }).data;
    expect(sheet.columns).toEqual(Object.keys(data[0]));
    const again = await loadModel(keys, { data: save(formatCsv(sheet)) });
    expect(again.data.trials).toBe(sheet.rows.length);
    expect(again.data.fingerprint).not.toBe(model.data.fingerprint);
    const leak = { ...keys, parameters: { ...keys.parameters, t0: `~ ${name}` } };
    expect(await refusal(() => loadModel(leak))).toMatch(/is the response/);
  },
);

test('a factor recodes the chosen alternative', async () => {
  const rows = [1, 2, 2, 1].map((pick, i) => ({ subject: i % 2, pick, a: i, b: 2 - i }));
  const keys = { family: 'mixed-logit', layout: 'wide', fixed: ['time'] };
  const attributes = { time: { bus: 'a', car: 'b' } };
  const factors = { chosen: { from: 'pick', levels: { bus: 1, car: 2 } } };
  const model = await loadModel({ ...keys, attributes, factors, data: rows });
  const data = rows.map((row) => ({ ...row, chosen: row.pick === 1 ? 'bus' : 'car' }));
  expect(model.data).toEqual((await loadModel({ ...keys, attributes, data })).data);
  const sheet = model.simulate({ random: new Random([1]) }).data;
  expect(sheet.columns).toEqual(['subject', 'pick', 'a', 'b']);
  for (const [, pick] of sheet.rows) expect(['1', '2']).toContain(pick);
});

test('changed and new data are scaled by the mean and SD of the first', async () => {
  const keys = { data: [{ x: 1 }, { x: 3 }, { x: 5 }], derive: { y: '2 * x', z: 'scale(y)' } };
  const data = await readData({ keys, name: 'm', label: 'm', directory: '.' });
  expect([
    ...numbers(data.changed([{ column: 'x', values: Float64Array.of(3, 5, 7) }]), 'z'),
  ]).toEqual([0, 1, 2]);
  expect([...numbers((await data.other([{ x: 9 }])).table, 'z')]).toEqual([3]);
});
