/**
 * Whether verdicts and errors are right, on problems whose evidence is known:
 * node benchmarks/known-evidence.js [PATTERN] [SEEDS, such as 1-20 or 7]
 */
const { estimate, loadModel } = require('../dist/src/index.js');
const { claim } = require('./peer.js');

const sets = ['hierarchies', 'logits', 'estimators'].map((name) => require(`./known/${name}.js`));
const problems = ['easy', 'hard'].flatMap((level) =>
  sets.flatMap((set) => Object.entries(set[level]).map(([name, one]) => ({ name, level, ...one }))),
);

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const spread = (runs) => Math.sqrt(mean(runs.map(({ z }) => z * z)));
const reliable = (runs) => runs.filter(({ verdict }) => verdict === 'reliable');
const percent = (share) => `${(100 * share).toFixed(1)}%`;

async function runsOf({ name, level, model, truth }, seeds) {
  const [loaded, known] = [await loadModel(model), truth()];
  const before = process.cpuUsage();
  const runs = [];
  for (const seed of seeds) {
    const result = await estimate(loaded, { seed, device: 'cpu', threads: 1, maxTime: 10 });
    const miss = result.logMarginalLikelihood - known;
    runs.push({ level, seed, verdict: result.verdict, miss, z: miss / result.standardError });
  }
  const passed = reliable(runs);
  const [worst] = passed.toSorted((a, b) => Math.abs(b.z) - Math.abs(a.z));
  const { user, system } = process.cpuUsage(before);
  console.log(
    `${name.padEnd(24)} ${level}  ${passed.length}/${runs.length} reliable  ` +
      `mean miss ${mean(runs.map(({ miss }) => miss)).toFixed(3)}  ` +
      (worst
        ? `spread/error ${spread(passed).toFixed(2)}  worst ${worst.z.toFixed(1)} (seed ${worst.seed})  `
        : '') +
      `${((user + system) / 1e6 / runs.length).toFixed(2)} CPU-s a run`,
  );
  return runs;
}

async function main(pattern = '', range = '1-20') {
  const [first, last = first] = range.split('-').map(Number);
  const seeds = Array.from({ length: last - first + 1 }, (_, i) => first + i);
  const runs = [];
  for (const problem of problems.filter(({ name }) => name.match(pattern))) {
    runs.push(...(await runsOf(problem, seeds)));
  }
  const passed = reliable(runs);
  const easy = runs.filter(({ level }) => level === 'easy');
  const covered = mean(passed.map(({ z }) => Number(Math.abs(z) <= 2)));
  const far = passed.filter(({ z }) => Math.abs(z) >= 5).length;
  console.log(`${passed.length} of ${runs.length} runs are reliable.`);
  claim(`92% of those lie within two errors (${percent(covered)})`, covered >= 0.92);
  claim(
    `their spread is within 15% of the error (${spread(passed).toFixed(2)})`,
    Math.abs(spread(passed) - 1) <= 0.15,
  );
  claim(`none is 5 errors out (${far})`, far === 0);
  if (easy.length === 0) return;
  const share = reliable(easy).length / easy.length;
  claim(`98% of the runs on easy problems are reliable (${percent(share)})`, share >= 0.98);
}

void main(...process.argv.slice(2));
