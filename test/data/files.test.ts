import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { strToU8, zipSync } from 'fflate';
import { LIMITS } from '../../src/data/limits.js';
import { readText } from '../../src/data/text.js';
import { loadModel } from '../../src/model-file/load.js';
import { withOutputs } from '../../src/node/files.js';
import { refusal, save, toCsv } from '../likelihoods/support.js';
import { scratch } from '../support/scratch.js';
import { afterAdvice, changed, essence, load, race, trials } from './support.js';

const root = scratch();
let folders = 0;

/** A new folder with these files, whose own name has signs that patterns use. */
function folderOf(files) {
  const directory = join(root, `study (${folders++}) [a]`);
  for (const [name, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), contents);
  }
  return { directory };
}

const sheetXml = (rows) =>
  rows
    .map((cells, i) => {
      const xml = cells.map((cell, k) => {
        const start = `<c r="${String.fromCharCode(65 + k)}${i + 1}"`;
        return typeof cell === 'number'
          ? `${start}><v>${cell}</v></c>`
          : `${start} t="inlineStr"><is><t>${cell}</t></is></c>`;
      });
      return `<row r="${i + 1}">${xml.join('')}</row>`;
    })
    .join('');

/** Each sheet is rows of cells, or their XML. */
function workbook(sheets) {
  const names = Object.keys(sheets);
  const type = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
  const files = {
    'xl/workbook.xml': `<workbook xmlns:r="${type}"><sheets>${names.map((name, i) => `<sheet name="${name}" sheetId="${i + 1}" r:id="r${i}"/>`).join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${names.map((_, i) => `<Relationship Id="r${i}" Type="${type}/worksheet" Target="worksheets/s${i}.xml"/>`).join('')}</Relationships>`,
  };
  Object.values(sheets).forEach((rows, i) => {
    const xml = typeof rows === 'string' ? rows : sheetXml(rows);
    files[`xl/worksheets/s${i}.xml`] = `<worksheet><sheetData>${xml}</sheetData></worksheet>`;
  });
  return Buffer.from(
    zipSync(Object.fromEntries(Object.entries(files).map(([name, xml]) => [name, strToU8(xml)]))),
  );
}

const grid = (rows) => [Object.keys(rows[0]), ...rows.map(Object.values)];
const of = (name) =>
  trials
    .filter(({ subject }) => subject === name)
    .map((row) => Object.fromEntries(Object.entries(row).slice(1)));
const byFile = { ...race, columns: { subject: 'file' } };
let clean;
beforeAll(async () => (clean = essence(await load(race, toCsv(trials)))));

test('files of every kind join by column name, with their names as a column', async () => {
  const reversed = of('p2').map((row) => Object.fromEntries(Object.entries(row).reverse()));
  const options = folderOf({
    'raw/p10.csv': toCsv(changed(of('p10'), () => ({ note: 'only here' }))),
    'raw/p2.txt': toCsv(reversed).replaceAll(',', ';').replaceAll('.', ',').replace('rt', 'RT'),
    'raw/007.csv.gz': gzipSync(toCsv(of('007'))),
    'raw/7.xlsx': workbook({ trials: grid(of('7')) }),
    'raw/~$7.xlsx': 'lock',
  });
  for (const data of ['raw/*', ['raw/p*', 'raw/7.xlsx', 'raw/007.csv.gz']]) {
    const model = await loadModel({ ...byFile, data }, options);
    expect(essence(model)).toEqual(clean);
    expect((await loadModel(model.resolved)).digest).toBe(model.digest);
  }
  const out = join(options.directory, 'raw/p2.txt');
  const run = () =>
    withOutputs({ '--out': out }, () => loadModel({ ...byFile, data: 'raw/*' }, options));
  expect(await refusal(run)).toMatch(/would replace the input/);
});

test('files of one name are told apart by their folders, and a copy gives a warning', async () => {
  const options = folderOf({ 'a/run.csv': toCsv(of('7')), 'b/run.csv': toCsv(of('7')) });
  const { subjects, warnings } = await loadModel({ ...byFile, data: '**/*.csv' }, options);
  expect(subjects).toEqual(['a/run', 'b/run']);
  expect(warnings[0]).toMatch(/is a copy of/);
});

test.each([
  ['*.tsv', /No file matches \*.tsv/],
  ['.', /is a folder.*\*.csv/],
  [['a.csv', './a.csv'], /twice/],
  [['a.csv', 'b.csv'], /b.csv has no column "response", which other files have/],
  [['a.csv', 'c.csv'], /c.csv, row 4: condition is missing/],
])('data: %j is refused', async (data, message) => {
  const options = folderOf({
    'a.csv': toCsv(of('7')),
    'b.csv': toCsv(of('p2')).replace('response', 'key'),
    'c.csv': toCsv(changed(of('p10'), (_, i) => i === 2 && { condition: '' })),
  });
  expect(await refusal(() => loadModel({ ...byFile, data }, options))).toMatch(message);
});

test('a workbook gives its one table, and with several the key sheet says which', async () => {
  const titled = [['Study 1'], [], ...grid(trials)];
  expect(essence(await load(race, workbook({ notes: [['Read me']], trials: titled })))).toEqual(
    clean,
  );
  const two = workbook({ all: titled, pilot: grid(trials.slice(0, 9)) });
  expect(essence(await afterAdvice(race, two, /sheets all, pilot/))).toEqual(clean);
  const each = workbook(
    Object.fromEntries(['p10', 'p2', '007', '7'].map((name) => [name, grid(of(name))])),
  );
  expect(essence(await load({ ...byFile, read: { sheet: '*' } }, each))).toEqual(clean);
});

test('a number in a workbook is never taken for thousands', async () => {
  const rows = changed(trials, (_, i) => ({ load: i % 2 ? 750 : 1.125 }));
  const model = await load({ ...race, keep: { load: { max: 2 } } }, workbook({ s: grid(rows) }));
  expect(model.data.trials).toBe(24);
});

test('the limits hold once a file is unpacked, whatever the archive declares', async () => {
  expect(await refusal(() => readText(save(gzipSync('a\n'.repeat(2 ** 20))), 2 ** 20))).toMatch(
    /more than 1 MB once unpacked/,
  );
  const bytes = workbook({ s: sheetXml(grid(trials)) + ' '.repeat(2 ** 21) });
  for (const [signature, offset] of [
    ['PK\x03\x04', 22],
    ['PK\x01\x02', 24],
  ]) {
    bytes.writeUInt32LE(1000, bytes.lastIndexOf(signature, undefined, 'latin1') + offset);
  }
  const limit = jest.replaceProperty(LIMITS, 'dataBytes', 2 ** 20);
  expect(await refusal(() => load(race, bytes)).finally(() => limit.restore())).toMatch(
    /once unpacked/,
  );
  const far = workbook({ s: '<row r="900000"><c r="XFD900000"><v>1</v></c></row>' });
  expect(await refusal(() => load(race, far))).toMatch(/row 900000 and column 16384/);
});

test.each([
  ['an R file', gzipSync('X\n\0\0\0\x03'), /write\.csv/],
  ['an SPSS file', '$FL2@(#) IBM SPSS', /SPSS.*Export/],
  ['a packed file that was cut short', gzipSync(toCsv(trials)).subarray(0, 200), /cut short/],
  ['a workbook that was cut short', workbook({ s: grid(trials) }).subarray(0, 900), /Excel/],
  [
    'a file of arbitrary bytes',
    Buffer.from(Array.from({ length: 4096 }, (_, i) => (i * i * 31 + i) % 251)),
    /not text/,
  ],
])('%s is refused with what to do', async (_, contents, message) => {
  expect(await refusal(() => load(race, contents))).toMatch(message);
});
