/**
 * Whole jobs on real data, from process start, beside the release:
 * node benchmarks/job.js [models] [hard] [choice] [cognitive] [threads]
 * `hard=forstmann` takes the jobs whose names match that pattern.
 */
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { claim, runIs2, scratch, sharedPath } = require('./peer.js');
const {
  agrees,
  measure,
  measureRelease,
  modelFile,
  overSeeds,
  referenceOf,
  references,
  runParts,
} = require('./reference.js');

const total = (runs) => runs.reduce((sum, run) => sum + run.cpuSeconds, 0);
const isSound = ({ result }, name) =>
  result.verdict === 'reliable' && (!referenceOf(name) || agrees(result, referenceOf(name)));
const releaseSeconds = (name) => overSeeds(measureRelease, name, modelFile(name)).cpuSeconds;
const matching = (jobs, pattern = '') => jobs.filter(([name]) => name.match(pattern));

function models() {
  const names = references().flatMap(({ model, density }) => (density === 'exact' ? [model] : []));
  const [ours, theirs] = [measure, measureRelease].map((own) =>
    names.map((name) => own(name, modelFile(name))),
  );
  claim(
    'all are reliable, and agree with their references',
    ours.every((run) => isSound(run, run.label)),
  );
  claim(
    `together they take no longer than the release (${total(ours).toFixed(0)} s, ${total(theirs).toFixed(0)} s)`,
    total(ours) <= total(theirs),
  );
}

function hard(pattern) {
  const aims = [
    ['forstmann-3', 1],
    ['lba-threshold', 2],
    ['electricity-gmnl', 2],
    ['forstmann-4', 4],
    ['forstmann-13', 4],
    ['simon-lba', 4],
  ];
  for (const [name, aim] of matching(aims, pattern)) {
    const { cpuSeconds, all } = overSeeds(measure, name, modelFile(name));
    const ratio = releaseSeconds(name) / cpuSeconds;
    claim(
      `${name} is reliable and right`,
      all.every((run) => isSound(run, name)),
    );
    claim(`${name} is ${aim} times as fast as the release (${ratio.toFixed(2)})`, ratio >= aim);
  }
}

/** Jobs that the release could not do, each within a multiple of its time for another. */
function within(peer, jobs, ...options) {
  const unit = releaseSeconds(peer);
  for (const [name, aim, model = modelFile(name), ...own] of jobs) {
    const { cpuSeconds, all } = overSeeds(measure, name, model, ...options, ...own);
    claim(
      `${name} is reliable and right`,
      all.every((run) => isSound(run, name)),
    );
    claim(
      `${name} takes at most ${aim} of the release's ${peer} (${(cpuSeconds / unit).toFixed(2)})`,
      cpuSeconds <= aim * unit,
    );
  }
  return unit;
}

function choice(pattern = '') {
  const classes = modelFile('route-classes');
  const random = ['--set', 'random=[tt, tc]', '--set', 'fixed=[hw, ch]'];
  const jobs = [
    ['swissmetro-nested', 0.25],
    ['route-classes', 0.25],
    ['route-lognormal', 1],
    ['route-wtp', 1],
    ['camera-correlated', 4],
    ['two random classes', 5, classes, ...random],
  ];
  const unit = within('electricity-gmnl', matching(jobs, pattern));
  if (!'sweep'.match(pattern)) return;
  const { cpuSeconds, result } = runIs2(
    ['sweep', classes, '--set', 'classes=[1, 2, 3, 4]', '--threads', 1],
    { cwd: scratch() },
  );
  claim(
    `a sweep of 1 to 4 classes is reliable within 3 (${(cpuSeconds / unit).toFixed(2)})`,
    result.verdict === 'reliable' && cpuSeconds <= 3 * unit,
  );
}

function cognitive(pattern) {
  const prospect = join(scratch(), 'prospect.json');
  const keys = {
    family: join(__dirname, '..', 'examples', 'prospect.ts'),
    data: sharedPath('data', 'gambles.txt'),
    columns: { subject: 'subjID', response: 'gamble' },
    parameters: { rho: '~ 1', lambda: '~ 1', beta: '~ 1' },
  };
  writeFileSync(prospect, JSON.stringify(keys));
  const jobs = [
    ['cavanagh-theta', 1],
    ['learning-softmax', 1],
    ['prospect', 1, prospect],
    ['learning-ddm', 3],
    ['stop-signal', 10],
    ['simon-ddm-full', 10],
  ];
  within('forstmann-4', matching(jobs, pattern), '--target-se', 0.1);
}

function threads() {
  const [one, two] = [1, 2].map((count) =>
    measure(`forstmann-13, --threads ${count}`, modelFile('forstmann-13'), '--threads', count),
  );
  const ratio = one.wallSeconds / two.wallSeconds;
  claim(`two threads are at least 1.6 times as fast as one (${ratio.toFixed(2)})`, ratio >= 1.6);
}

runParts({ models, hard, choice, cognitive, threads });
