/** Whole jobs on real data, from process start: node benchmarks/job.js [headline] [threads] [models] */
const { claim, unit } = require('./peer.js');
const {
  agrees,
  measure,
  modelFile,
  paperModels,
  referenceOf,
  runParts,
} = require('./reference.js');

const forstmann = modelFile('forstmann-3');
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

function headline() {
  console.log(`A unit is ${unit().toFixed(3)} CPU-seconds.`);
  const rough = measure('forstmann-3 to 0.05', forstmann);
  claim('0.05 takes at most 40 units and 1 GB', rough.units <= 40 && rough.peakBytes < 1e9);
  const runs = [1, 2, 3, 4, 5].map((seed) =>
    measure(`forstmann-3 to 0.02, seed ${seed}`, forstmann, '--target-se', 0.02, '--seed', seed),
  );
  const units = median(runs.map((run) => run.units));
  claim(`0.02 takes at most 10 units (median ${units.toFixed(1)})`, units <= 10);
  const { wallSeconds } = measure(
    'the same on two threads',
    forstmann,
    '--target-se',
    0.02,
    '--threads',
    2,
  );
  console.log(`By the clock that took ${wallSeconds.toFixed(1)} s.`);
}

function threads() {
  const [one, two] = [1, 2].map((count) =>
    measure(`a long run, --threads ${count}`, forstmann, '--target-se', 0.003, '--threads', count),
  );
  const ratio = one.wallSeconds / two.wallSeconds;
  claim(`two threads are at least 1.7 times as fast as one (${ratio.toFixed(2)})`, ratio >= 1.7);
}

function models() {
  const runs = paperModels().map((name) => measure(name, modelFile(name)));
  const units = runs.reduce((sum, run) => sum + run.units, 0);
  claim(
    'all agree with their reference values',
    runs.every(({ result, label }) => agrees(result, referenceOf(label))),
  );
  claim(
    'all reach 0.05 and are reliable',
    runs.every(({ result }) => result.standardError <= 0.05 && result.verdict === 'reliable'),
  );
  claim(`together they take at most 400 units (${units.toFixed(0)})`, units <= 400);
}

runParts({ headline, threads, models });
