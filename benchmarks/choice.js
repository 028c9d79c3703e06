/**
 * Choice models: `node benchmarks/choice.js [paper] [scaling] [options]`. With no
 * argument every part runs. Costs are CPU time from process start, cross-check included.
 */
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { Random } = require('../dist/src/numerics/random.js');
const { claim, runIs2, scratch, sharedPath } = require('./peer.js');
const { agrees, measure, modelFile, referenceOf, runParts } = require('./reference.js');

const folder = scratch();

function estimate(label, model, ...options) {
  const stored = join(folder, `${label}.json`);
  const run = measure(label, model, '--out', stored, ...options);
  return { ...run, stored, error: run.result.standardError };
}

function estimateShared(name, method, target) {
  const run = estimate(
    `${name} ${method}`,
    modelFile(name),
    '--method',
    method,
    '--target-se',
    target,
  );
  claim(`${run.label} agrees with its reference value`, agrees(run.result, referenceOf(name)));
  return run;
}

/** At a looser target than the default, which is shorter and favours the costlier method. */
function paper() {
  estimateShared('screening-mixed', 'paper', 0.1);
  const [auto, published] = ['auto', 'paper'].map((method) =>
    estimateShared('screening-gmnl', method, 0.15),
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
    claim(`${name}: two seeds agree`, agrees(...runs.map(({ result }) => result)));
  }
}

runParts({ paper, scaling, options });
