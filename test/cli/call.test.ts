import { existsSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { tableOf } from '../../src/cli/call/tables.js';
import { is2 } from '../support/command.js';
import { scratch } from '../support/scratch.js';

const folder = scratch();

/** As the R package calls: first the unnamed arguments, then the named ones. */
function call(command, unnamed, named = {}) {
  const own = mkdtempSync(join(folder, 'call-'));
  const items = [
    ...unnamed.map((value) => ({ value })),
    ...Object.entries(named).map(([name, value]) => ({ name, value })),
  ];
  const request = { protocol: 1, command, items, progress: 'none', firstRow: 1 };
  writeFileSync(join(own, 'request.json'), JSON.stringify(request));
  is2(['call', own], { cwd: folder });
  return JSON.parse(readFileSync(join(own, 'reply.json'), 'utf8'));
}

const cycle = (name, values, levels?) => ({
  name,
  type: 'text',
  values: Array.from({ length: 24 }, (_, i) => values[i % values.length]),
  levels,
});
const frame = (size = ['small', 'large']) => ({
  is2: 'frame',
  columns: [
    cycle('subject', ['a', 'b', 'c']),
    cycle('chosen', ['1', '0', '0', '1', '1']),
    cycle('size', size, ['small', 'large']),
  ],
});
const logit = { family: 'mixed-logit', layout: 'binary', fixed: ['constant', 'size'] };

test('names are sorted into options and keys, and a stored result keeps its data beside it', () => {
  const { fields, handle } = call('estimate', [frame()], {
    ...logit,
    name: 'sized',
    target_se: 0.3,
    threads: 1,
    out: 'kept/sized.json',
  });
  expect(fields.run.target_se).toBe(0.3);
  const stored = JSON.parse(readFileSync(join(folder, 'kept', 'sized.json'), 'utf8'));
  expect(Object.keys(stored.posterior)).toContain('beta.size[large]');
  expect(dirname(stored.model.data)).toMatch(/kept$/);
  expect(existsSync(stored.model.data)).toBe(true);

  // The result's own model spells out a prior for size, which the changed model does not have.
  const changed = call('check', [{ is2: 'earlier', handle }], { fixed: 'constant' });
  expect(changed.fields).toMatchObject({ name: 'model', effects: ['constant'] });
});

test.each([
  [
    'a missing value',
    [frame(Array(24).fill('small').with(1, null))],
    logit,
    /^data, row 2: size is missing/,
  ],
  ['two values for one', [frame()], { ...logit, seed: [1, 2] }, /seed takes one value/],
  ['two data sets', [frame(), frame()], logit, /one model and one data set/],
])('%s is refused in the terms of the caller', (_, unnamed, named, message) => {
  expect(call('check', unnamed, named)).toEqual({
    error: 'input',
    message: expect.stringMatching(message),
  });
});

test('an output cannot replace the model file', () => {
  writeFileSync(join(folder, 'model.json'), JSON.stringify(logit));
  expect(call('check', ['model.json', frame()], { out: 'model.json' }).error).toBe('input');
  expect(JSON.parse(readFileSync(join(folder, 'model.json'), 'utf8'))).toEqual(logit);
});

test('nested records become columns, and nested lists of them rows', () => {
  const models = [
    { logBayesFactor: -Infinity, reweighting: null },
    { reweighting: { paretoK: 1 } },
  ];
  expect(tableOf([{ factor: 2, models }])).toEqual([
    { name: 'factor', type: 'number', values: [2, 2] },
    { name: 'log_bayes_factor', type: 'number', values: ['-Infinity', null] },
    { name: 'reweighting.pareto_k', type: 'number', values: [null, 1] },
  ]);
});
