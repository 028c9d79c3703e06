import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { formatCsv } from '../../../src/data/write.js';
import { InputError } from '../../../src/errors.js';
import { loadModel } from '../../../src/model-file/load.js';
import { readPosterior } from '../../../src/workflows/posterior/index.js';
import { sample } from '../../../src/workflows/sample.js';
import { findProgram, testIf } from '../../support/programs.js';
import { namedFiles } from '../../support/scratch.js';
import { projectRoot } from '../../support/shared.js';

const file = namedFiles();
let model;
let own;
/** Each draw's values by our names. */
let draws;

beforeAll(async () => {
  model = await loadModel({
    family: {
      name: 'three',
      effects: { A: 'log', a: 'identity', p: 'probit' },
      outcomes: ['y'],
      logLikelihood: ({ y }, { A, a, p }) => -((y[0] - A) ** 2 + a ** 2 + p ** 2),
    },
    data: ['007', '7', '=1+1'].map((subject, y) => ({ subject, y })),
  });
  ({ draws: own } = await sample(model, { draws: 20, chains: 2, out: file('own.csv') }));
  draws = own.rows.map((row) => Object.fromEntries(own.columns.map((name, k) => [name, row[k]])));
});

const csv = (records) =>
  formatCsv({ columns: Object.keys(records[0]), rows: records.map(Object.values) });

function expectTheta({ values }) {
  const expected = draws.flatMap((draw) => model.parameters.map(({ name }) => draw[name]));
  expect([...values]).toEqual(expected.map((value) => expect.closeTo(value, 6)));
}

const ORDER = ['p', 'A', 'a'];
const correlation = (draw, x, y) => draw[`cor.${x}.${y}`] ?? draw[`cor.${y}.${x}`] ?? 1;

/** As another sampler would name them, in its own order. */
function indexed(draw, name) {
  const entries = ORDER.flatMap((x, i) => [
    [name('m', i + 1), draw[`mu.${x}`]],
    [name('tau', i + 1), draw[`sd.${x}`] ** -2],
    ...ORDER.flatMap((y, k) => [
      [name('Rho', i + 1, k + 1), correlation(draw, x, y)],
      [name('Sigma', i + 1, k + 1), correlation(draw, x, y) * draw[`sd.${x}`] * draw[`sd.${y}`]],
    ]),
  ]);
  return Object.fromEntries(entries);
}

test("the sampler's file reads back with its chains and effects", async () => {
  const read = await readPosterior([file('own.csv')], model);
  expectTheta(read);
  expect([...read.chains]).toEqual(draws.map(({ chain }) => chain - 1));
  expect([...read.effects[3]]).toEqual(own.rows[3].slice(-9));
  expect(read.warnings).toEqual([]);
});

test('a stored file of draws goes on opening', async () => {
  const stored = join(projectRoot, 'test', 'fixtures', 'posterior', 'draws-1.csv');
  const { values, chains, effects } = await readPosterior([stored], model);
  expect(values[0]).toBe(0.0979337366595272);
  expect([chains.length, chains.at(-1), effects[0].length]).toEqual([10, 1, 9]);
});

test.each([
  ['plain', (name, index) => `${name}[${index}]`],
  ['with coordinates', (name, index) => `('posterior', '${name}[${index}]', ${index.join(', ')})`],
])("ArviZ's names, which count from 0, are read %s", async (_, spell) => {
  const name = (array, ...index) =>
    spell(
      array,
      index.map((i) => i - 1),
    );
  const path = file('arviz.csv', csv(draws.map((draw) => indexed(draw, name))));
  const map = { order: ORDER, mu: 'm', covariance: 'Sigma' };
  expectTheta(await readPosterior([path], model, { map }));
});

testIf(findProgram('Rscript')).each([
  ['pmwg', 'list(samples = store(1:20, "theta_sig"))'],
  ['EMC2', 'lapply(list(1:10, 11:20), function(i) list(samples = store(i, "theta_var")))'],
])("the export script writes the sampling stage of a fit laid out as %s's", async (_, fit) => {
  const stored = draws.map((draw) => indexed(draw, (...parts) => parts.join('.')));
  const script = `
    source("${join(projectRoot, 'examples', 'export-draws.R')}")
    x <- as.matrix(read.csv("${file('stored.csv', csv(stored))}"))
    store <- function(rows, covariance) {
      part <- function(name) t(rbind(0, x[rows, startsWith(colnames(x), name)]))
      samples <- list(theta_mu = part("m."), stage = c("burn", rep("sample", length(rows))))
      samples[[covariance]] <- array(part("Sigma."), c(3, 3, length(rows) + 1))
      samples
    }
    export_draws(${fit}, c("p", "A", "a"), "${file('fit.csv')}", "${file('fit.yaml')}")`;
  expect(spawnSync('Rscript', [file('export.R', script)], { encoding: 'utf8' }).stderr).toBe('');
  expectTheta(await readPosterior([file('fit.csv')], model, { map: file('fit.yaml') }));
});

test('CmdStan files are chains, without their comments and warm-up', async () => {
  const files = [0, 1].map((chain) => {
    const records = draws
      .slice(10 * chain, 10 * chain + 10)
      .map((draw) => ({ lp__: -3, ...indexed(draw, (...parts) => parts.join('.')) }));
    const [header, ...rows] = csv(records).split('\n');
    const warmUp = header.replace(/[^,]+/g, '0');
    const notes = ['# Adaptation terminated', '# Step size = 0.8', '# 1.2, 0.4, 0.9'];
    const lines = [
      '# method = sample',
      '#   save_warmup = true',
      header,
      warmUp,
      ...notes,
      ...rows,
    ];
    return file(`stan_${chain}.csv`, `${lines.join('\n')}#  Elapsed Time: 0.01 seconds\n`);
  });
  const map = file('map.yaml', 'order: [p, A, a]\nmu: m\ncovariance: Sigma\n');
  const read = await readPosterior(files, model, { map });
  expectTheta(read);
  expect(read.chains.at(-1)).toBe(1);
  expect(read.effects).toBeUndefined();
});

describe('CODA', () => {
  const map = { order: ORDER, mu: 'm', sd: { from: 'tau', scale: 'precision' }, cor: 'Rho' };
  function write(rows = Infinity) {
    const records = draws.map((draw) => indexed(draw, (name, ...at) => `${name}[${at}]`));
    const names = Object.keys(records[0]);
    const lines = names.flatMap((name) => records.map((r, i) => `${i + 501}  ${r[name]}\n`));
    return [
      file(
        'CODAindex.txt',
        names.map((name, k) => `${name} ${20 * k + 1} ${20 * k + 20}\n`).join(''),
      ),
      file('CODAchain1.txt', lines.slice(0, rows).join('')),
    ];
  }

  test('is read from both files, or from either', async () => {
    const [index, chain] = write();
    for (const files of [[index, chain], [chain, index], [index], [chain]]) {
      expectTheta(await readPosterior(files, model, { map }));
    }
  });

  test('is refused if a chain was cut short', async () => {
    await expect(readPosterior(write(100), model, { map })).rejects.toThrow(/ends at row 100/);
  });
});

test('single columns are brought from their scales to ours', async () => {
  const records = draws.map(({ 'mu.A': muA, 'sd.A': sdA, 'sd.a': sda, ...rest }) => {
    return { ...rest, medianA: Math.exp(muA), logSd: Math.log(sdA), var: sda ** 2 };
  });
  const map = {
    'mu.A': { from: 'medianA', scale: 'natural' },
    'mu.p': { from: 'median.p', scale: 'natural' },
    'sd.A': { from: 'logSd', scale: 'log' },
    'sd.a': { from: 'var', scale: 'variance' },
  };
  expectTheta(await readPosterior([file('scales.csv', csv(records))], model, { map }));
});

describe('in a file with one changed draw', () => {
  const read = (change) =>
    readPosterior([file('changed.csv', csv(draws.with(4, { ...draws[4], ...change })))], model);

  test.each([
    [{ 'mu.a': 'NA' }, /row 6: mu\.a is "NA"/],
    [{ 'alpha.7.p': 'inf' }, /row 6: alpha\.7\.p is "inf"/],
    [{ 'cor.A.p': -1 }, /row 6: cor\.A\.p is -1/],
    [{ 'sd.p': -0.2 }, /row 6: sd\.p is -0.2/],
  ])('%j is refused by row and parameter', async (change, message) => {
    await expect(read(change)).rejects.toThrow(message);
  });

  test('a row of zeros is refused', async () => {
    const zeros = Object.fromEntries(own.columns.map((name) => [name, 0]));
    await expect(read(zeros)).rejects.toThrow(/row 6: sd\.A is 0/);
  });

  test('a correlation of −0.999999 is kept, or shrunk if the others rule it out', async () => {
    const kept = await read({ 'cor.A.a': -0.999999, 'cor.A.p': 0, 'cor.a.p': 0 });
    expect([...kept.values]).toContainEqual(expect.closeTo(-0.999999, 9));
    const shrunk = await read({ 'cor.A.a': -0.999999, 'cor.A.p': 0.5, 'cor.a.p': 0.5 });
    expect(shrunk.warnings).toEqual([expect.stringContaining('In 1 of 20 draws')]);
  });
});

test.each([
  ['a missing column', (d) => d.map((x) => ({ ...x, 'mu.A': undefined })), {}, /no column "mu.A"/],
  ['a constant', (d) => d.map((x) => ({ ...x, 'mu.p': 1 })), {}, /mu.p is the same in every/],
  ['too few draws', (d) => d.slice(0, 3), {}, /3 draws/],
  ['a misspelt key', (d) => d, { covarance: 'S' }, /Did you mean "covariance"/],
  ['a short order', (d) => d, { order: ['A', 'a'], mu: 'm' }, /order lacks p/],
  ['a scale that cannot be', (d) => d, { mu: { from: 'm', scale: 'variance' } }, /cannot have/],
])('%s is refused', async (_, change, map, message) => {
  const records = JSON.parse(JSON.stringify(change(draws)));
  const read = readPosterior([file('bad.csv', csv(records))], model, { map });
  await expect(read).rejects.toThrow(message);
  await expect(read).rejects.toThrow(InputError);
});
