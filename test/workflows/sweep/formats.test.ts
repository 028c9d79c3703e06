import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import Papa from 'papaparse';
import { parse } from 'yaml';
import { formatTable } from '../../../src/report/tables/index.js';
import { compare } from '../../../src/workflows/compare.js';
import { jsonSchema, schemaNames } from '../../../src/workflows/schemas/index.js';
import { readSweep } from '../../../src/workflows/sweep/file.js';
import { is2, is2Json } from '../../support/command.js';
import { findProgram, testIf } from '../../support/programs.js';
import { scratch } from '../../support/scratch.js';
import { describeShared, projectRoot, sharedPath } from '../../support/shared.js';
import { choiceColumns, lbaWith, writeChoices, writeJson } from './data.js';

const fixture = (name) => join(projectRoot, 'test', 'fixtures', 'sweep-v1', name);
const folder = scratch();
const sweep = readSweep(fixture('sweep.json'));
const analysis = JSON.parse(readFileSync(fixture('sensitivity.json'), 'utf8'));

test('a sweep of format version 1 still opens', () => {
  expect(sweep).toMatchObject({
    formatVersion: 1,
    kind: 'sweep',
    models: { length: 4 },
    failed: { length: 2 },
  });
  expect(sweep.inclusion.map(({ effect }) => effect)).toContain('b ~ condition');
});

describe('tables', () => {
  const names = [
    '=1+1',
    '<script>alert(1)</script> | **b** `c` [d](e) &amp; ~f~',
    '[1] 50% of $x_1^2$ & \\input{a} #1',
    'two\nlines, "quoted"',
  ];
  const comparison = compare(
    names.map((name, i) => ({
      name,
      logMarginalLikelihood: -10.123456789 - i,
      standardError: 0.05,
      verdict: 'reliable',
      warnings: [],
      data: sweep.data,
    })),
  );
  const csv = (...args) =>
    Papa.parse(formatTable(...args).trimEnd(), { header: true, dynamicTyping: true }).data;

  test('CSV keeps every digit under the names of the JSON, and disarms a formula', () => {
    expect(csv(comparison, 'csv')).toEqual(
      comparison.models.map((model, i) => ({ ...model, name: i ? model.name : "'=1+1" })),
    );
    expect(csv(analysis, 'csv').map(({ factor, source }) => [factor, source])).toEqual(
      analysis.scales.flatMap(({ factor, models }) => models.map(({ source }) => [factor, source])),
    );
    expect(csv(sweep, 'csv', 'inclusion')[0]).toEqual({ ...sweep.inclusion[0], key: undefined });
    expect(csv(sweep, 'csv', 'parameters')).toMatchObject(
      Object.entries(sweep.parameters).map(([name, row]) => ({ name, ...row })),
    );
  });

  test.each(['csv', 'markdown', 'latex'])('failed models have their rows in %s', (format) => {
    expect(formatTable(sweep, format, 'models').match(/failed/g)).toHaveLength(2);
  });

  test('LaTeX escapes names, and sets numbers as mathematics', () => {
    expect(formatTable(comparison, 'latex')).toContain(
      '{[}1{]} 50\\% of \\$x\\_1\\textasciicircum{}2\\$ \\& \\textbackslash{}input\\{a\\} \\#1 & $-12.123 \\pm 0.050$ & $-2.000 \\pm 0.071$ &',
    );
  });

  const pandoc = findProgram('pandoc');
  testIf(pandoc).each([
    ['markdown', 'gfm'],
    ['latex', 'latex'],
  ])('Pandoc reads names in %s back as the same text', (format, reader) => {
    const { stdout } = spawnSync(pandoc, ['--from', reader, '--to', 'html', '--wrap=none'], {
      input: formatTable(comparison, format),
      encoding: 'utf8',
    });
    const entities = { lt: '<', gt: '>', amp: '&', quot: '"' };
    // Pandoc turns a LaTeX group, such as {[}, into a bare span.
    const cells = [...stdout.replace(/<\/?span>/g, '').matchAll(/<tr.*\n<td.*?>(.*)<\/td>/g)].map(
      ([, html]) => html.replace(/&(\w+);/g, (_, name) => entities[name]),
    );
    // LaTeX has no straight quotation mark in its text font, and sets ~ as in a formula.
    const kept = format === 'latex' ? [0, 2] : [0, 1, 2, 3];
    expect(kept.map((i) => cells.at(i - 4))).toEqual(kept.map((i) => names[i].replace('\n', ' ')));
    expect(stdout).not.toMatch(/<(script|strong|a|del)\b/);
  });

  test('an unknown format or table is refused', () => {
    expect(() => formatTable(sweep, 'tex')).toThrow('The formats are csv, markdown, latex');
    expect(() => formatTable(comparison, 'csv', 'inclusion')).toThrow('has no table');
  });
});

describe('JSON Schemas', () => {
  const ajv = new Ajv({ allowUnionTypes: true });
  const validators = Object.fromEntries(
    schemaNames.map((name) => [name, ajv.compile(jsonSchema(name))]),
  );
  const faults = (name, value) => (validators[name](value) ? [] : validators[name].errors);
  const yamlIn = (folder) =>
    readdirSync(folder, { recursive: true })
      .filter((file) => file.endsWith('.yaml'))
      .map((file) => [file, parse(readFileSync(join(folder, file), 'utf8'))])
      .filter(([, keys]) => 'family' in keys);

  test.each(yamlIn(join(projectRoot, 'examples')))('examples/%s is valid', (file, keys) => {
    expect(faults(file.startsWith('spaces') ? 'space' : 'model', keys)).toEqual([]);
  });

  describeShared("the paper's models", () => {
    test('are valid', () => {
      const files = yamlIn(sharedPath('models'));
      expect(files.length).toBeGreaterThan(18);
      expect(files.flatMap(([, keys]) => faults('model', keys))).toEqual([]);
    });
  });

  const logit = {
    family: 'mixed-logit',
    data: 'choices.csv',
    columns: choiceColumns,
    fixed: ['cost'],
  };
  test.each([
    ['model', lbaWith({}, { family: 'lab' })],
    ['model', lbaWith({}, { drift: 'truncate' })],
    ['model', lbaWith({}, { colums: {} })],
    ['model', lbaWith({ z: '~ 1' })],
    ['model', lbaWith({ b: ['~ 1', '~ a'] })],
    ['model', lbaWith({}, { priors: { mu: { b: { sd: 0 } } } })],
    ['model', { ...logit, gamma: 2 }],
    ['model', { family: 'lba', data: 'trials.csv' }],
    ['space', lbaWith({ b: [] })],
    ['space', { ...logit, coefficients: { speed: ['random', 'free'] } }],
  ])('a faulty %s is not valid (%#)', (name, keys) => {
    expect([lbaWith({}), logit].flatMap((sound) => faults(name, sound))).toEqual([]);
    expect(faults(name, keys)).not.toEqual([]);
  });

  test('a new result is valid, as are its model and comparison, and a damaged one is not', () => {
    writeChoices(folder, 10, 5);
    const out = join(folder, 'result.json');
    const printed = is2Json([
      'estimate',
      writeJson(folder, 'model.json', logit),
      '--out',
      out,
      '--threads',
      1,
    ]);
    const result = JSON.parse(readFileSync(out, 'utf8'));
    expect(
      [faults('result', printed), faults('result', result), faults('model', result.model)].flat(),
    ).toEqual([]);
    expect(faults('comparison', compare([result]))).toEqual([]);
    for (const change of [
      { verdict: 'fine' },
      { standardError: -1 },
      { formatVersion: 2 },
      { data: undefined },
    ]) {
      expect(faults('result', { ...result, ...change })).not.toEqual([]);
    }
    expect(is2(['compare', out, '--format', 'markdown']).stdout).toBe(
      formatTable(compare([result]), 'markdown'),
    );
  });

  test('stored sweeps and sensitivity analyses are valid, each as its own kind alone', () => {
    expect([...faults('sweep', sweep), ...faults('sensitivity', analysis)]).toEqual([]);
    expect(faults('sweep', analysis)).not.toEqual([]);
    expect(faults('sweep', { ...sweep, failed: undefined })).not.toEqual([]);
  });

  test('the command prints them', () => {
    expect(JSON.parse(is2(['schema', 'result']).stdout)).toEqual(jsonSchema('result'));
    expect(is2(['schema', 'results']).status).toBe(2);
  });
});
