import { truncateSync } from 'node:fs';
import { tmpdir } from 'node:os';
import fc from 'fast-check';
import { factor, flags, subjectFactor } from '../../src/data/factor.js';
import { keepRows } from '../../src/data/keep.js';
import { LIMITS } from '../../src/data/limits.js';
import { isNumeric, numbers } from '../../src/data/numbers.js';
import { combine } from '../../src/data/order.js';
import { parseTable, readTable } from '../../src/data/read.js';
import { tableFromRows, texts } from '../../src/data/table.js';
import { formatCsv } from '../../src/data/write.js';
import { loadModel } from '../../src/model-file/load.js';
import { lba, refusal, save, someTrials, toCsv } from '../likelihoods/support.js';

const rows = someTrials().map((row) => ({ ...row, subject: row.subject.replace('p', 'é€') }));
const clean = toCsv(rows);
const lines = clean.trimEnd().split('\n');
const eachLine = (change) => lines.map(change).join('\n');
const european = clean.replaceAll(',', ';').replaceAll('.', ',');
const column = (...cells) => tableFromRows(cells.map((x) => ({ x })));

describe('a file gives the same model as the clean one', () => {
  test.each([
    ['semicolons and decimal commas', european],
    ['a sep= line', `sep=;\n${european}`],
    ['quoted decimal commas', clean.replace(/(-?\d+)\.(\d+)/g, '"$1,$2"')],
    ['tabs', clean.replaceAll(',', '\t')],
    ['columns aligned by spaces', eachLine((line) => `  ${line.replaceAll(',', '   ')}`)],
    ['a byte-order mark', `\ufeff${clean}`],
    ['UTF-16', Buffer.from(`\ufeff${clean}`, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\ufeff${clean}`, 'utf16le').swap16()],
    ['UTF-16 without a mark', Buffer.from(clean, 'utf16le')],
    ['Windows-1252', Buffer.from(clean.replaceAll('€', '\x80'), 'latin1')],
    ['CRLF', clean.replaceAll('\n', '\r\n')],
    ['CR', clean.replaceAll('\n', '\r')],
    ['quotes', eachLine((line) => `"${line.replaceAll(',', '","')}"`)],
    ['quotes after spaces', eachLine((line) => `"${line.replaceAll(',', '", "')}"`)],
    ["the row numbers of R's write.csv", eachLine((line, i) => `"${i || ''}",${line}`)],
    ["the row names of R's write.table", eachLine((line, i) => (i ? `"${i}",${line}` : line))],
    ['a delimiter after each row', eachLine((line, i) => (i ? `${line},` : line))],
    ['blank lines', `\n\n${lines.join('\n\n')}\n,,,,,,,\n`],
    ['a title', `Experiment 1, March\nExported by hand,,,,,,,\n\n${clean}`],
    ['a title above semicolons', `Lab 2, room 4, 2024\n${european}`],
    ['comment lines', `# notes\n${eachLine((line, i) => (i === 3 ? `# break\n${line}` : line))}`],
    ['a repeated header', eachLine((line, i) => (i === 50 ? `${lines[0]}\n${line}` : line))],
    ['a code fence', `\`\`\`csv\n${clean}\`\`\`\n`],
    [
      'headers in capitals, with spaces',
      eachLine((line, i) => (i ? line : line.toUpperCase().replaceAll(',', ' , '))),
    ],
    ['shuffled rows', [lines[0], ...lines.slice(1).sort()].join('\n')],
    [
      'levels in another case, with spaces',
      eachLine((line, i) => (i % 7 === 1 ? line.replace('left', ' Left ') : line)),
    ],
    [
      'codes written as 1.0',
      toCsv(rows.map((row) => ({ ...row, condition: `${row.condition}.0` }))),
    ],
    ['one more column', toCsv(rows.map((row, i) => ({ note: `a, "b"\n${i}`, ...row })))],
  ])('with %s', async (_, contents) => {
    const expected = await loadModel(lba(), { data: save(clean) });
    const model = await loadModel(lba(), { data: save(contents) });
    expect(model.problem).toEqual(expected.problem);
    expect(model.data).toEqual(expected.data);
    expect(model.digest).toBe(expected.digest);
  });
});

test.each([
  ['an empty file', '\n', /is empty/],
  ['a header alone', 'a,b\n', /no rows/],
  ['no header', '1,2\n3,4\n', /no header/],
  ['decimal commas between commas', 'a,b\nx,1\nx,2\nx,0,5\n', /row 4 has 3 cells/],
  ['a short row', 'a,b,c\n1,2,3\n1,2,3\n1,2\n', /row 4 has 2 cells/],
  ['an open quote', 'a,b\n1,2\n"1,2\n3,4\n', /row 3: a quote/],
  ['a workbook', 'PK\x03\x04rest', /Excel/],
])('%s is refused with its cause', async (_, contents, message) => {
  expect(await refusal(() => readTable(save(contents)))).toMatch(message);
});

test('a missing file and a folder are refused', async () => {
  expect(await refusal(() => readTable('absent.csv'))).toMatch(/absent.csv.*no such file/);
  expect(await refusal(() => readTable(tmpdir()))).toMatch(/folder/);
});

test('files past the limits are refused before they are parsed', async () => {
  const large = save('');
  truncateSync(large, LIMITS.dataBytes + 1);
  expect(await refusal(() => readTable(large))).toMatch(/limit is 200 MB/);
  expect(await refusal(() => parseTable('a\n'.repeat(LIMITS.rows + 2), 'f'))).toMatch(
    /rows.*limit/,
  );
  const many = tableFromRows(Array.from({ length: LIMITS.subjects + 1 }, (_, x) => ({ x })));
  expect(await refusal(() => subjectFactor(many, 'x'))).toMatch(/subjects.*limit/);
});

test('messages count rows as a spreadsheet does', async () => {
  const table = parseTable('Title\n\na,b\n1,2\n\n3,oops\n', 'f.csv');
  expect(await refusal(() => numbers(table, 'b'))).toMatch(/f.csv, row 6: b is "oops"/);
});

test('two columns of one name are refused only when that name is used', async () => {
  const table = parseTable('a,b,b\n1,2,3\n', 'f');
  expect(texts(table, 'a')).toEqual(['1']);
  expect(await refusal(() => texts(table, 'b'))).toMatch(/columns 2 and 3/);
});

test.each([
  ['x,y\n"1,234.5",1\n"2,000",1', [1234.5, 2000]],
  ['x,y\n"1,234",0.5\n"2,000",1', [1234, 2000]],
  ['x;y\n1.234,5;1\n2.000;1', [1234.5, 2000]],
  ['x;y\n1.234;0,5\n2.000;1', [1234, 2000]],
  ['x;y\n1,234;1\n2,000;1', [1.234, 2]],
  ['x;y\n1.234;1\n2.000;1', [1.234, 2]],
  ['x,y\n1 234,1\n−2e3,1', [1234, -2000]],
])('the decimal mark of %j is found', (text, expected) => {
  expect([...numbers(parseTable(text, 'f'), 'x')]).toEqual(expected);
});

test('a comma that may mark decimals or thousands is refused', async () => {
  const table = parseTable('x,y\n"1,234",1\n"2,000",1', 'f');
  expect(await refusal(() => numbers(table, 'x'))).toMatch(/decimals or thousands/);
});

test('amounts with a unit are faulty numbers, but a few such labels are levels', () => {
  expect(isNumeric(column(...Array.from({ length: 20 }, (_, i) => `$${i}.50`)), 'x')).toBe(true);
  expect(isNumeric(column('10km', '20km'), 'x')).toBe(false);
});

test('levels sort as numbers, then as words, and subjects stay text', () => {
  expect(factor(column('10', '2.0', 'b', '2', 'A', '-1'), 'x').levels).toEqual([
    '-1',
    '2',
    '10',
    'A',
    'b',
  ]);
  expect(subjectFactor(column('p10', 'p2', '007', '7'), 'x').levels).toEqual([
    '007',
    '7',
    'p2',
    'p10',
  ]);
});

test('short levels that differ only in case are refused', async () => {
  expect(await refusal(() => factor(column('Aa', 'AA', 'aa'), 'x'))).toMatch(/only in case/);
});

test('flags may be 1/0, TRUE/FALSE or yes/no', () => {
  expect([...flags(column('1.0', '0', 'TRUE', 'False', 'yes', 'No'), 'x')]).toEqual([
    1, 0, 1, 0, 1, 0,
  ]);
});

test.each([
  [
    [1, 3],
    ['1.0', '3'],
  ],
  [2, ['2']],
  [{ min: 2, max: 3 }, ['2', '3']],
  [{ not: ['NA', 2] }, ['1.0', '3', '4']],
])('keep with %j selects its rows', (rule, expected) => {
  expect(texts(keepRows(column('1.0', '2', '3', '4', ''), { x: rule }), 'x')).toEqual(expected);
});

test('keep refuses a level that does not occur, and rules that leave nothing', async () => {
  const table = column('speed', 'accuracy');
  expect(await refusal(() => keepRows(table, { x: 'sped' }))).toMatch(/Did you mean "speed"/);
  expect(await refusal(() => keepRows(column(1), { x: { min: 2 } }))).toMatch(/leaves none/);
});

test('text that a spreadsheet would run is written as text, and numbers as numbers', () => {
  const cells = ['=1+1', '@x', '-a', '-1', -2, '<script>'];
  expect(formatCsv({ columns: ['x'], rows: cells.map((cell) => [cell]) })).toBe(
    "x\n'=1+1\n'@x\n'-a\n-1\n-2\n<script>\n",
  );
});

test('whatever text is written is read back', () => {
  const cell = fc
    .string({ unit: fc.constantFrom(...'ab1 =+-@\'",;|#\t\né'), maxLength: 8 })
    .map((text) => text.trim());
  const check = (pairs) => {
    const sheet = { columns: ['x', 'y', 'n'], rows: pairs.map((pair, i) => [...pair, i]) };
    const table = parseTable(formatCsv(sheet), 'f');
    expect(texts(table, 'x').map((x, i) => [x, texts(table, 'y')[i]])).toEqual(pairs);
  };
  fc.assert(fc.property(fc.array(fc.tuple(cell, cell), { minLength: 1 }), check), {
    seed: 1,
    numRuns: 500,
  });
});

test('combinations are numbered in sorted order, however many there could be', () => {
  for (const count of [10, 3000]) {
    const levels = Array.from({ length: count }, String);
    const a = Int32Array.from({ length: 2 * count }, (_, row) => count - 1 - (row % count));
    const b = a.map((_, row) => (row < count ? count - 1 : 0));
    const { codes } = combine(
      [
        { levels, codes: a },
        { levels, codes: b },
      ],
      a.length,
    );
    expect(codes).toEqual(a.map((code, row) => 2 * code + Number(row < count)));
  }
});
