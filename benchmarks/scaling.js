/** How the cost of a simulated LBA grows: node benchmarks/scaling.js [trials] [small] [subjects] [effects] */
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { formatRows } = require('../dist/src/data/write.js');
const { loadModel, simulate } = require('../dist/src/index.js');
const { claim, scratch } = require('./peer.js');
const { measure, measureRelease, modelFile, overSeeds, runParts } = require('./reference.js');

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

async function small() {
  const most = 3 * overSeeds(measure, 'forstmann-3', modelFile('forstmann-3')).cpuSeconds;
  for (const [subjects, trials] of [
    [1, 500],
    [2, 500],
    [3, 500],
    [6, 500],
    [20, 60],
  ]) {
    const label = `${subjects} × ${trials} trials`;
    const { cpuSeconds, all } = overSeeds(measure, label, await study({ subjects, trials }));
    claim(
      `${label} is reliable within 3 times forstmann-3 (${((3 * cpuSeconds) / most).toFixed(1)})`,
      cpuSeconds <= most && all.every(({ result }) => result.verdict === 'reliable'),
    );
  }
}

/** `subjects=60` cuts the release off after 60 s, which can only understate the ratio. */
async function large(label, size, seconds) {
  const model = await study(size);
  const ours = measure(label, model, '--target-se', 0.1);
  const theirs = measureRelease(
    label,
    model,
    '--target-se',
    0.1,
    ...(seconds ? ['--max-time', seconds] : []),
  );
  const ratio = theirs.cpuSeconds / ours.cpuSeconds;
  claim(`it is 5 times as fast as the release (${ratio.toFixed(1)})`, ratio >= 5);
  claim('it is reliable in under 1 GB', ours.result.verdict === 'reliable' && ours.peakBytes < 1e9);
}

runParts({
  trials,
  small,
  subjects: (seconds) => large('2,000 subjects', { subjects: 2000 }, seconds),
  effects: (seconds) => large('20 effects', { subjects: 50, trials: 1000, effects: 20 }, seconds),
});
