import { encode } from 'iconv-lite';
import { formatCsv } from '../../src/data/write.js';
import { parseTable, readTable } from '../../src/data/read.js';
import { texts } from '../../src/data/table.js';
import { loadModel } from '../../src/model-file/load.js';
import { Random } from '../../src/numerics/random.js';
import { check } from '../../src/workflows/inspect/check.js';
import { refusal, save, toCsv } from '../likelihoods/support.js';
import {
  afterAdvice,
  changed,
  choices,
  essence,
  follow,
  linesOf,
  load,
  logit,
  race,
  trials,
} from './support.js';

const lines = linesOf(trials);
const withTrials = (change) => toCsv(changed(trials, change));
const withPrices = (write) =>
  toCsv(changed(choices, ({ price }, i) => ({ price: write(price, i) })));
const german = (price) => price.toLocaleString('de');
const remarks = (notes) =>
  lines.map((line, i) => `${line},${i ? (notes[i] ?? '') : 'remark'}`).join('\n');
const below = (rows, ...extra) =>
  linesOf(rows)
    .toSpliced(1, 0, ...extra)
    .join('\n');
const swapped = linesOf(trials.map(({ response, ...rest }) => ({ response, ...rest })));

const clean = new Map();
beforeAll(async () => {
  clean.set(race, essence(await load(race, toCsv(trials))));
  clean.set(logit, essence(await load(logit, toCsv(choices))));
});

test.each([
  ['a currency sign', logit, withPrices((price) => `$${price}`)],
  ['a currency after the amount', logit, withPrices((price) => `${german(price)},00 €`)],
  ['a currency code', logit, withPrices((price) => `CHF ${price.toLocaleString('de-CH')}`)],
  ['percentages', logit, withPrices((price) => `${price}%`)],
  [
    'full-width digits',
    logit,
    withPrices((price) => price.toLocaleString('en-u-nu-fullwide', { useGrouping: false })),
  ],
  [
    'invisible marks',
    race,
    withTrials((row, i) => ({
      subject: row.subject + '\u200b\ufeff\u00ad'.charAt(i % 5),
      response: '\u200e\u2060\u200d'.charAt(i % 7) + row.response,
      rt: `${row.rt}\u202c`,
    })),
  ],
  [
    'lists of one',
    race,
    withTrials((row) => ({ response: `['${row.response}']`, rt: `[${row.rt}]` })),
  ],
  [
    'JSON lists',
    race,
    withTrials((row) => ({ response: `["${row.response}"]`, rt: `[np.float64(${row.rt})]` })),
  ],
  [
    'a second header in another order',
    race,
    [...lines.slice(0, 20), `\ufeff${swapped[0].toUpperCase()}`, ...swapped.slice(20)].join('\n'),
  ],
  ['a note of two lines', race, remarks({ 5: '"left, then right\nasked, twice, for help"' })],
])('%s gives the clean result', async (_, keys, contents) => {
  expect(essence(await load(keys, contents))).toEqual(clean.get(keys));
});

test.each([
  ['thousands points', logit, withPrices(german).replaceAll(',', ';'), /row 4: price is "2.000"/],
  ['thousands points between commas', logit, withPrices(german), /decimals or thousands/],
  [
    'thousands commas',
    logit,
    withPrices((price) => price.toLocaleString('en')),
    /decimals or thousands/,
  ],
  ['stray quotes', race, remarks({ 4: '"too fast', 30: 'screen was 15"' }), /row 5: a quote/],
  ['ditto marks', race, remarks({ 4: '"', 5: '"' }), /row 5: a quote/],
  ['an open quote', race, remarks({ 4: '"too fast' }), /row 5: a quote is never closed/],
  [
    'rows of labels',
    logit,
    below(choices, 'Who,Task,Option,Bought?,Price,Quality', '{1},{2},{3},{4},{5},{6}'),
    /extra header rows/,
  ],
  ['a row of units', race, below(trials, ',years,,,,,,s'), /row 2 looks like an extra header row/],
  ['a sample above the header', race, [lines[3], '', ...lines].join('\n'), /row 1 looks like data/],
  [
    'a row that is cut short after #',
    race,
    [...lines, '#p2,34,young'].join('\n'),
    /row 50 has 3 cells/,
  ],
])('%s: the refusal names a key that gives the clean result', async (_, keys, contents, cause) => {
  expect(essence(await afterAdvice(keys, contents, cause))).toEqual(clean.get(keys));
});

test('amounts with a unit are levels with a warning, or refused if there are many', async () => {
  const few = withPrices((price) => `${price} km`);
  const { warnings } = await load(logit, few);
  expect(essence(await load(follow(logit, warnings[0]), few))).toEqual(clean.get(logit));
  const many = withPrices((price, i) => `${price + i} km`);
  expect((await afterAdvice(logit, many, /not a number/)).effects).toHaveLength(2);
});

test.each([
  [
    'two currencies',
    withPrices((price, i) => `${i === 9 ? '€' : '$'}${price}`),
    /row 11.*one unit/,
  ],
  [
    'a word among amounts',
    withPrices((price, i) => (i === 9 ? 'free' : `$${price}`)),
    /row 11: price is "free"/,
  ],
  [
    'a second header with other columns',
    `${toCsv(choices)}subject,task,alternative,chosen,cost,quality\n`,
    /second header.*price, cost/,
  ],
])('%s is refused', async (_, contents, message) => {
  expect(await refusal(() => load(logit, contents))).toMatch(message);
});

test('a simulation keeps the amounts of a file whose marks a key settles', async () => {
  const keys = { ...logit, read: { decimal: ',', skip: 1 } };
  const model = await load(keys, withPrices(german));
  const sheet = model.simulate({ random: new Random([1]) }).data;
  for (const reader of [keys, logit]) {
    const { reading } = await check(await load(reader, formatCsv(sheet)));
    expect(reading.rows.kept).toBe(48);
    expect(reading.columns).toContainEqual(
      expect.objectContaining({ name: 'price', min: 750, max: 2000 }),
    );
  }
});

test('levels and subjects that look alike are one', async () => {
  const forms = (a, b) => (i) => (i % 3 ? a : b);
  const [name, level] = [forms('Zoë B', 'Zoe\u0308\u00a0B'), forms('no-go', 'no\u2011go')];
  const contents = withTrials((row, i) => ({
    subject: row.subject === '7' ? name(i) : row.subject,
    condition: row.condition === 1 ? level(i) : 'go',
  }));
  const model = await load(
    { ...race, keep: { subject: 'Zoë B', condition: ['no-go', 'go'] } },
    contents,
  );
  expect([model.subjects, model.data.trials, model.effects.length]).toEqual([['Zoë B'], 12, 6]);
});

test('keys that differ in case are one with ignoreCase, and two under factors', async () => {
  const key = (side) => (side === 'left' ? 'm' : 'z');
  const contents = withTrials((row, i) => ({
    stimulus: key(row.stimulus).toUpperCase(),
    response: i < 5 ? key(row.response).toUpperCase() : key(row.response),
    condition: ' Aab'[row.condition],
  }));
  const factors = { condition: { from: 'condition', levels: { 1: 'A', 2: 'a', 3: 'b' } } };
  const model = await afterAdvice({ ...race, factors }, contents, /differ only in case/);
  expect(model.problem).toEqual(clean.get(race).problem);
});

describe('a full stop', () => {
  const key = (side) => (side === 'left' ? '.' : 'z');
  const keyed = (row) => ({ stimulus: key(row.stimulus), response: key(row.response) });

  test('is a level among other keys', async () => {
    expect((await load(race, withTrials(keyed))).problem).toEqual(clean.get(race).problem);
  });

  test('is missing where the time is, and among words', async () => {
    const keep = { response: { not: ['NA'] } };
    const sided = (row, i) =>
      i % 3 ? { response: row.response[0], stimulus: row.stimulus[0] } : { response: '.', rt: '.' };
    expect((await load({ ...race, keep }, withTrials(sided))).data.dropped).toBe(16);
    const worded = withTrials((_, i) => i < 9 && { response: '.' });
    expect(await refusal(() => load(race, worded))).toMatch(/fullStop: level/);
  });
});

test.each([
  ['999 s', (_, i) => i % 20 === 3 && { rt: 999 }, /rows 5, 25, 45: rt is 999/],
  ['one time of 9.999', (_, i) => i === 3 && { rt: 9.999 }, /row 5: rt is 9.999/],
  ['times at the deadline', (_, i) => i % 8 === 3 && { rt: 2.5 }, /rows 5, 13, .*rt is 2.5/],
])('%s gives a warning whose advice drops those rows', async (_, change, message) => {
  const { warnings } = await load(race, withTrials(change));
  expect(warnings).toEqual([expect.stringMatching(message)]);
  expect((await load(follow(race, warnings[0]), withTrials(change))).warnings).toEqual([]);
});

test('a code for a missing attribute gives a warning', async () => {
  const { warnings } = await load(
    logit,
    toCsv(changed(choices, (_, i) => i === 4 && { quality: 99 })),
  );
  expect(warnings[0]).toMatch(/row 6: quality is 99/);
});

test('a predictor that is derived from the time gives a warning', async () => {
  const keys = {
    ...race,
    derive: { slow: 'rt > 0.6' },
    parameters: { ...race.parameters, A: '~ slow' },
  };
  expect((await load(keys, toCsv(trials))).warnings).toEqual([
    expect.stringMatching(/slow is computed from rt/),
  ]);
});

test.each([
  ['"",subject,choice\n"r1","p1","bus"\n"r2","p2","car"\n', 2],
  [',,subject,choice\na,x,p1,bus\na,y,p1,car\nb,x,p2,bus\nb,y,p2,car\n', 4],
])('a header with unnamed columns is found (%#)', (text, count) => {
  expect(texts(parseTable(text, 'f'), 'choice')).toHaveLength(count);
});

test('check accounts for every row, and says what each column in use is', async () => {
  const contents = ['Study 1', ...lines.toSpliced(9, 0, '# break', lines[0])].join('\n');
  const { reading, warnings } = await check(
    await load({ ...race, keep: { age: { max: 40 } } }, contents),
  );
  expect(reading.rows).toEqual({ read: 48, kept: 36, dropped: 12, skipped: 3 });
  expect(warnings).toEqual([expect.stringMatching(/row 11: "# break" is skipped/)]);
  expect(reading.columns.map(({ name }) => name).join()).toBe(
    'subject,age,condition,stimulus,response,rt',
  );
  expect(reading.columns.slice(1, 3)).toEqual([
    { name: 'age', kind: 'numbers', missing: 0, min: 21, max: 34 },
    { name: 'condition', kind: 'levels', missing: 0, levels: ['1', '2', '3'] },
  ]);
});

test.each(['utf8', 'win1252', 'utf16le', 'utf16be'])(
  '%s is read, whatever a file starts with and however late its accent',
  (encoding) => {
    for (const [first, rows] of [
      ['BMI', 1],
      ['x', 1],
      ['ID3', 40_000],
    ]) {
      const text = `${first},who\n${'0.25,10\n'.repeat(rows)}2,Croÿ\n1,Zoë €\n`;
      expect(texts(readTable(save(encode(text, encoding))), 'who').at(-1)).toBe('Zoë €');
    }
  },
);

test.each([
  [
    { parameters: { ...race.parameters, b: '~ condition + (1 | subject)' } },
    /varies by subject already/,
  ],
  [{ priors: { mu: { A: { sd: Infinity } } } }, /must be proper/],
  [{ priors: { covariance: { scale: 'Inf' } } }, /must be proper/],
  [{ weights: 2 }, /has no key "weights". The keys/],
])('%j is refused with its reason', async (keys, message) => {
  expect(await refusal(() => load({ ...race, ...keys }, toCsv(trials)))).toMatch(message);
});

test.each([`a: ${'['.repeat(9000)}`, `a:\n${'- '.repeat(9000)}1`])(
  'deep YAML is refused in plain words (%#)',
  async (text) => {
    expect(await refusal(() => loadModel(save(text, 'yaml')))).toMatch(/nested more than 100 deep/);
  },
);

describe('times whose sign codes the response', () => {
  const ddm = { family: 'ddm', parameters: { v: '~ 1', a: '~ 1', t0: '~ 1' } };
  const plain = changed(trials, (row) => ({ response: Number(row.response === row.stimulus) }));
  const signed = toCsv(changed(plain, ({ response, rt }) => ({ rt: response ? rt : -rt })));

  test('are read by the advice as the plain file is', async () => {
    const keys = { ...ddm, columns: { rt: 'unsigned', response: 'upper' } };
    const message = await refusal(() => load(ddm, signed));
    const read = await load(follow(keys, message), signed);
    expect(essence(read)).toEqual(essence(await load(ddm, toCsv(plain))));
  });

  test('give a warning where a limit drops the negative ones', async () => {
    const { warnings } = await load(
      { ...ddm, responses: [0, 1], keep: { rt: { min: 0.1 } } },
      signed,
    );
    expect(warnings).toContainEqual(expect.stringMatching(/sign of rt seems to code/));
  });

  test.each([
    ['correct', 'error'],
    ['right', 'wrong'],
  ])('and %s at the lower boundary gives one, until responses says so', async (good, bad) => {
    const file = toCsv(changed(plain, ({ response }) => ({ response: response ? good : bad })));
    expect((await load(ddm, file)).warnings.join()).toContain(`responses: [${bad}, ${good}]`);
    expect((await load({ ...ddm, responses: [good, bad] }, file)).warnings).toEqual([]);
  });
});

test('an alternative that never has a value has zeros, and one blank among values is refused', async () => {
  const optOut = (blank) =>
    changed(choices, ({ alternative }) => alternative === 'z' && { price: blank, quality: blank });
  const model = await load(logit, toCsv(optOut('')));
  expect(essence(model)).toEqual(essence(await load(logit, toCsv(optOut(0)))));
  expect(model.warnings).toContainEqual(expect.stringMatching(/price is always blank for .* z/));
  const gap = toCsv(changed(optOut(''), (_, i) => i === 3 && { price: '' }));
  expect(await refusal(() => load(logit, gap))).toMatch(/row 5: price is missing/);
});

test.each([
  ['careful.', true],
  ['<b>careful</b>', true],
  ['carefull', true],
  ['careless', false],
])('a lone level %s among many of "careful" gets a warning: %s', async (level, warns) => {
  const rows = changed(trials, (_, i) => ({ mood: i === 5 ? level : i % 5 ? 'careful' : 'fast' }));
  const keys = { ...race, parameters: { ...race.parameters, t0: '~ mood' } };
  const { warnings } = await load(keys, toCsv(rows));
  expect(/row 7: mood is .* stands for "careful"/.test(warnings.join())).toBe(warns);
});
