/**
 * Whether the error bars hold:
 * node benchmarks/calibration.js [seeds] [simulated] [modes] [coverage] [annealed]
 */
const { estimate, loadModel } = require('../dist/src/index.js');
const { simulatedStudy } = require('../dist/src/workflows/bench/workload.js');
const { crowded, evidence, model, samples } = require('../test/recipes/normal.cjs');
const { claim } = require('./peer.js');
const {
  agrees,
  modelFile,
  paperModels,
  referenceOf,
  references,
  runParts,
} = require('./reference.js');

const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
const rootMeanSquare = (values) => Math.sqrt(mean(values.map((value) => value ** 2)));
const within = (ratio, factor) => ratio <= factor && ratio >= 1 / factor;

async function overSeeds(loaded, count) {
  const runs = [];
  for (let seed = 1; seed <= count; seed++) {
    const { logMarginalLikelihood, standardError, verdict, run } = await estimate(loaded, {
      seed,
      device: 'cpu',
      threads: 1,
    });
    runs.push({
      logMarginalLikelihood,
      standardError,
      verdict,
      annealed: 'annealingStages' in run.details,
    });
  }
  return runs;
}

/** How 20 runs scatter about their mean, beside the errors that they report. */
async function scatter(name, loaded) {
  const runs = await overSeeds(loaded, 20);
  const pooled = mean(runs.map((run) => run.logMarginalLikelihood));
  const misses = runs.map((run) => run.logMarginalLikelihood - pooled);
  const reported = rootMeanSquare(runs.map((run) => run.standardError));
  const ratio = (rootMeanSquare(misses) * Math.sqrt(20 / 19)) / reported;
  const reliable = runs.filter((run) => run.verdict === 'reliable');
  const worst = Math.max(
    ...reliable.map((run) => Math.abs(run.logMarginalLikelihood - pooled) / run.standardError),
  );
  console.log(
    `${name.padEnd(18)} ${pooled.toFixed(2)}  error ${reported.toFixed(3)}  ` +
      `spread/error ${ratio.toFixed(2)}  worst ${worst.toFixed(1)}  ${reliable.length} reliable`,
  );
  return { ratio, worst, logMarginalLikelihood: pooled, standardError: reported / Math.sqrt(20) };
}

function claimCalibrated(rows) {
  const overall = rootMeanSquare(rows.map(({ ratio }) => ratio));
  claim(
    "each model's spread is within a factor of 1.8 of its error",
    rows.every(({ ratio }) => within(ratio, 1.8)),
  );
  claim(`over all it is within 1.15 (${overall.toFixed(2)})`, within(overall, 1.15));
  claim(
    'no reliable run is more than 5 errors from the pooled value',
    rows.every(({ worst }) => worst <= 5),
  );
}

/** `seeds=lexical` takes the models whose names match that pattern. */
async function seeds(pattern = '') {
  const chosen = references().filter(
    ({ density, model }) => density === 'exact' && model.match(pattern),
  );
  const rows = [];
  for (const { model: name } of chosen)
    rows.push(await scatter(name, await loadModel(modelFile(name))));
  claim(
    'each pooled value agrees with its reference',
    rows.every((row, i) => agrees(row, chosen[i])),
  );
  claimCalibrated(rows);
}

/** Studies that identify some effects poorly, where short chains can miss a tail or one end of a ridge. */
async function simulated() {
  const rows = [];
  for (const [subjects, trials] of [
    [16, 600],
    [24, 800],
    [14, 450],
    [28, 1200],
  ]) {
    const study = await simulatedStudy({ subjects, trials });
    rows.push(await scatter(`${subjects} × ${trials} trials`, study.model));
  }
  claimCalibrated(rows);
}

/** The paper's numerics have many modes, so a higher value than the known ones may be right. */
async function modes() {
  let shortfall = -Infinity;
  let agreed = true;
  for (const name of paperModels()) {
    const { logMarginalLikelihood, published, publishedStandardError } = referenceOf(name, 'paper');
    const single = /^forstmann-[123]$/.test(name);
    const runs = await overSeeds(
      await loadModel(modelFile(name), { set: ['density=paper'] }),
      single ? 1 : 5,
    );
    const values = runs.map((run) => run.logMarginalLikelihood);
    if (single)
      agreed &&= agrees(runs[0], {
        logMarginalLikelihood: published,
        standardError: publishedStandardError,
      });
    else
      shortfall = Math.max(
        shortfall,
        Math.max(published, logMarginalLikelihood) - Math.min(...values),
      );
    const shown = runs.map(
      (run) =>
        run.logMarginalLikelihood.toFixed(2) +
        (run.verdict === 'reliable' ? '' : ` (${run.verdict})`),
    );
    console.log(
      `${name.padEnd(18)} published ${published}, reference ${logMarginalLikelihood}: ${shown.join(' ')}`,
    );
  }
  claim('forstmann-1, -2 and -3 agree with their published values', agreed);
  claim(`no other run is more than 1 below either value (${shortfall.toFixed(2)})`, shortfall <= 1);
}

async function coverage() {
  for (const [name, ys] of Object.entries(samples)) {
    const truth = evidence(ys);
    const runs = await overSeeds(await loadModel(model(ys)), 400);
    const share = mean(
      runs.map((run) => +(Math.abs(run.logMarginalLikelihood - truth) < 2 * run.standardError)),
    );
    claim(
      `subjects ${name}: ±2 errors cover 91% to 99% (${(100 * share).toFixed(1)}%)`,
      share >= 0.91 && share <= 0.99,
    );
  }
}

/** Eight effects of which the data inform one: a posterior of funnels, with a known evidence. */
async function annealed() {
  const truth = evidence(samples.differing);
  const runs = await overSeeds(await loadModel(crowded(samples.differing, 8)), 20);
  const misses = runs.map((run) => run.logMarginalLikelihood - truth);
  const reported = rootMeanSquare(runs.map((run) => run.standardError));
  const ratio = rootMeanSquare(misses) / reported;
  console.log(
    `Off by ${mean(misses).toFixed(3)} on average, with errors of ${reported.toFixed(3)}. ` +
      `${runs.filter((run) => run.annealed).length} of 20 runs annealed, and ` +
      `${runs.filter((run) => run.verdict === 'reliable').length} were reliable.`,
  );
  claim(
    `the misses are within a factor of 1.8 of the error (${ratio.toFixed(2)})`,
    within(ratio, 1.8),
  );
  claim(
    'their mean is within 4 of its errors of 0',
    Math.abs(mean(misses)) < (4 * reported) / Math.sqrt(20),
  );
}

runParts({ seeds, simulated, modes, coverage, annealed });
