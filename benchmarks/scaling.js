/** How the cost of a simulated LBA grows: node benchmarks/scaling.js [trials] [subjects] [effects] */
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { formatRows } = require('../dist/src/data/write.js');
const { loadModel, simulate } = require('../dist/src/index.js');
const { claim, scratch } = require('./peer.js');
const { measure, runParts } = require('./reference.js');

const folder = scratch();

const MEDIANS = { B: 0.7, A: 0.8, 'v[correct]': 3, 'v[error]': 1.5, t0: 0.25 };

/** Each condition has a threshold of its own, which makes four effects more than conditions. */
async function study({ subjects = 20, trials = 500, effects = 5 }) {
  const design = Array.from({ length: subjects * trials }, (_, i) => ({
    subject: Math.floor(i / trials),
    condition: (i >> 1) % (effects - 4),
    stimulus: i % 2,
    response: i % 2,
    rt: 1,
  }));
  const threshold = effects > 5 ? '~ condition' : '~ 1';
  const keys = {
    family: 'lba',
    drift: 'truncated',
    parameters: { B: threshold, A: '~ 1', v: '~ match', t0: '~ 1' },
  };
  const model = await loadModel({ ...keys, data: design });
  const parameters = Object.fromEntries(
    model.effects.flatMap(({ name }) => [
      [`median.${name}`, MEDIANS[name] ?? MEDIANS.B],
      [`sd.${name}`, 0.25],
    ]),
  );
  const { columns, data } = await simulate(model, { parameters });
  writeFileSync(join(folder, 'data.csv'), formatRows(data, columns));
  writeFileSync(join(folder, 'model.json'), JSON.stringify({ ...keys, data: 'data.csv' }));
  return join(folder, 'model.json');
}

async function trials() {
  const few = measure('500 trials a subject', await study({ trials: 500 }), '--target-se', 0.02);
  const many = measure(
    '5,000 trials a subject',
    await study({ trials: 5000 }),
    '--target-se',
    0.02,
  );
  const ratio = many.cpuSeconds / few.cpuSeconds;
  claim(`ten times the trials cost at most twice the time (${ratio.toFixed(2)})`, ratio <= 2);
}

async function series(key, sizes, fixed, target) {
  let peak = 0;
  for (const size of sizes) {
    const run = measure(
      `${size} ${key}`,
      await study({ ...fixed, [key]: size }),
      '--target-se',
      target,
    );
    peak = Math.max(peak, run.peakBytes);
  }
  claim('peak memory stays under 2 GB', peak < 2e9);
}

runParts({
  trials,
  subjects: () => series('subjects', [20, 200, 2000], {}, 0.1),
  effects: () => series('effects', [5, 10, 20], { subjects: 50, trials: 1000 }, 0.1),
});
