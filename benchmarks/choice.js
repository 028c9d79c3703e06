/**
 * Choice models: `node benchmarks/choice.js [reference] [paper] [scaling] [options]`. With no
 * argument every part runs. Costs are CPU time from process start, cross-check included.
 */
const { mkdtempSync, readFileSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { Random } = require('../dist/src/numerics/random.js');
const { claim, runIs2, sharedPath, unit } = require('./peer.js');

const folder = mkdtempSync(join(tmpdir(), 'is2-choice-'));
process.on('exit', () => rmSync(folder, { recursive: true }));

function estimate(label, model, ...options) {
  const stored = join(folder, `${label}.json`);
  const run = runIs2([
    'estimate',
    model,
    '--device',
    'cpu',
    '--threads',
    1,
    '--out',
    stored,
    ...options,
  ]);
  const { logMarginalLikelihood: value, standardError: error, verdict } = run.result;
  const units = run.cpuSeconds / unit();
  console.log(
    `${label.padEnd(28)} ${value.toFixed(2)} ± ${error.toFixed(3)}  ${verdict}  ` +
      `${run.cpuSeconds.toFixed(1)} s  ${units.toFixed(1)} units  ${Math.round(run.peakBytes / 2 ** 20)} MB`,
  );
  return { ...run, label, stored, value, error, units };
}

const agree = (a, b) => Math.abs(a.value - b.value) <= 4 * Math.hypot(a.error, b.error) + 0.03;

function estimateShared(name, method, target) {
  const model = sharedPath('models', `${name}.yaml`);
  const run = estimate(`${name} ${method}`, model, '--method', method, '--target-se', target);
  const lines = readFileSync(sharedPath('reference', 'evidence.csv'), 'utf8').split('\n');
  const [, , value, error] = lines
    .find((line) => line.startsWith(`${name},`))
    .split(',')
    .map(Number);
  claim(`${run.label} agrees with ${value} ± ${error}`, agree(run, { value, error }));
  return run;
}

function reference() {
  const screening = ['gmnl', 'mixed'].map((kind) =>
    estimateShared(`screening-${kind}`, 'auto', 0.05),
  );
  const { result } = runIs2(['compare', ...screening.map(({ stored }) => stored)]);
  const [best, other] = result.models;
  const shown = `${(-other.logBayesFactor).toFixed(2)} ± ${other.logBayesFactorStandardError.toFixed(2)}`;
  console.log(`log Bayes factor of ${best.name} over ${other.name}: ${shown}`);
  for (const [name, most] of [
    ['electricity-mixed', 70],
    ['electricity-gmnl', 100],
  ]) {
    const { error, units } = estimateShared(name, 'auto', 0.05);
    claim(`${name} reaches 0.05 in at most ${most} units`, error <= 0.05 && units <= most);
  }
}

/** At a looser target than the default, which is shorter and favours the costlier method. */
function paper() {
  estimateShared('screening-mixed', 'paper', 0.1);
  const [auto, published] = ['auto', 'paper'].map((method) =>
    estimateShared('screening-gmnl', method, 0.1),
  );
  const ratio = published.cpuSeconds / auto.cpuSeconds;
  const atEqualError = ratio * (published.error / auto.error) ** 2;
  console.log(
    `paper / auto: ${ratio.toFixed(0)} in time, ${atEqualError.toFixed(0)} in time × error²`,
  );
  claim(
    'auto costs at most a tenth of paper on screening-gmnl',
    Math.min(ratio, atEqualError) >= 10,
  );
}

function writeJson(name, value) {
  const path = join(folder, name);
  writeFileSync(path, JSON.stringify(value));
  return path;
}

/** A mixed logit with 3 random coefficients and a fixed one, on 10 tasks of 3 alternatives each. */
function scaling() {
  const truth = {
    'beta.a': 1,
    'beta.b': -1,
    'beta.c': 0.5,
    'beta.d': -0.7,
    'sd.a': 0.8,
    'sd.b': 0.6,
    'sd.c': 1,
  };
  for (const subjects of [100, 1000, 5000]) {
    const random = new Random([subjects, 'design']);
    const lines = ['subject,task,alternative,chosen,a,b,c,d'];
    for (let row = 0; row < subjects * 30; row++) {
      const place = [Math.floor(row / 30), Math.floor(row / 3), row % 3, Number(row % 3 === 0)];
      lines.push([...place, ...Array.from(random.normals(4), (value) => value.toFixed(2))].join());
    }
    const [design, data] = ['design.csv', 'data.csv'].map((name) => join(folder, name));
    writeFileSync(design, lines.join('\n'));
    const model = writeJson('model.json', {
      family: 'mixed-logit',
      data,
      random: ['a', 'b', 'c'],
      fixed: ['d'],
    });
    runIs2([
      'simulate',
      model,
      '--data',
      design,
      '--parameters',
      writeJson('truth.json', truth),
      '--out',
      data,
    ]);
    const { error, peakBytes } = estimate(`${subjects} subjects`, model);
    claim(`${subjects} subjects reach 0.05 in under 2 GB`, error <= 0.05 && peakBytes < 2e9);
  }
}

/** These have no outside reference, so two seeds are held against each other. */
function options() {
  const car = {
    data: sharedPath('data', 'car100_long.csv'),
    columns: { subject: 'person_id', task: 'choice_id', alternative: 'alt', chosen: 'choice' },
  };
  const yogurt = {
    data: sharedPath('data', 'yogurt_long.csv'),
    columns: { subject: 'id', task: 'chid', alternative: 'alt', chosen: 'choice' },
    constants: { reference: 'dannon' },
  };
  const models = {
    'car, dollars': {
      ...car,
      family: 'gmnl',
      random: ['price', 'opcost', 'ev', 'hybrid'],
      fixed: ['range', 'hiperf', 'medhiperf'],
    },
    'yogurt, correlated': {
      ...yogurt,
      family: 'mixed-logit',
      random: ['constant', 'price'],
      fixed: ['feat'],
      correlated: true,
    },
    'yogurt, money': {
      ...yogurt,
      family: 'mixed-logit',
      random: ['constant', 'price', 'feat'],
      distributions: { price: 'negative-lognormal' },
      wtp: { price: 'price' },
    },
  };
  for (const [name, keys] of Object.entries(models)) {
    const model = writeJson('model.json', keys);
    const runs = [1, 2].map((seed) =>
      estimate(`${name}, seed ${seed}`, model, '--seed', seed, '--target-se', 0.1),
    );
    claim(`${name}: two seeds agree`, agree(...runs));
  }
}

const parts = { reference, paper, scaling, options };
const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
const unknown = wanted.find((name) => !Object.hasOwn(parts, name));
if (unknown)
  throw new Error(`There is no part ${unknown}. They are ${Object.keys(parts).join(', ')}.`);
console.log(`A unit is ${unit().toFixed(3)} CPU seconds.`);
for (const name of wanted) parts[name]();
