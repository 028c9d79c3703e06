/**
 * Whether `recover` and `influence` are right:
 * node benchmarks/recovery.js [lba=SETS] [choice=SETS] [jacobian=SETS] [influence=SUBJECTS]
 */
const { estimate, expression, influence, recover, simulate } = require('../dist/src/index.js');
const { logBayesFactor } = require('../dist/src/diagnostics/comparison.js');
const { lba: lbaFamily } = require('../dist/src/likelihoods/families/lba/index.js');
const { Random } = require('../dist/src/numerics/random.js');
const { claim } = require('./peer.js');
const { runParts } = require('./reference.js');

const compute = { device: 'cpu', threads: 1 };
const range = (count) => Array.from({ length: count }, (_, i) => i);
const prior = (mean, sd) => ({ mean, sd });

async function timed(work) {
  const before = process.cpuUsage();
  const value = await work();
  const { user, system } = process.cpuUsage(before);
  return [value, (user + system) / 1e6];
}

/** An instruction changes either the threshold or the correct drift. The outcomes are placeholders. */
function lbaPair(subjects, trials) {
  const data = range(subjects * trials).map((i) => ({
    subject: Math.floor(i / trials),
    instruction: i % 2 ? 'speed' : 'accuracy',
    stimulus: (i >> 1) % 2,
    response: (i >> 2) % 2,
    rt: 0.5 + (i % 7) / 20,
  }));
  const model = (name, B, correct, contrast) => ({
    name,
    family: 'lba',
    data,
    drift: 'truncated',
    parameters: { B, A: 0.5, v: { correct, error: 1 }, t0: 0.2 },
    covariance: 'diagonal',
    priors: {
      mu: { B: prior(-0.3, 0.2), v: prior(1, 0.2), [contrast]: prior(0, 0.15) },
      covariance: { df: 10, scale: 0.15 },
    },
  });
  return [
    model('threshold', '~ 1 + instruction', '~ 1', 'B[instruction=speed]'),
    model('drift', '~ 1', '~ 1 + instruction', 'v[instruction=speed:correct]'),
  ];
}

/** A taste is the same in all subjects, or varies between them. */
function choicePair() {
  const random = new Random(['choice pair']);
  const data = range(80).flatMap((task) =>
    ['a', 'b'].map((alternative, side) => ({
      subject: task % 10,
      task,
      alternative,
      chosen: +(side === task % 2),
      x: random.normal(),
    })),
  );
  const beta = { x: prior(0.5, 0.5) };
  return [
    {
      name: 'mixed',
      family: 'mixed-logit',
      data,
      random: ['x'],
      priors: { beta, sd: { scale: 0.5 } },
    },
    { name: 'alike', family: 'mixed-logit', data, fixed: ['x'], priors: { beta } },
  ];
}

/** The calibration's miss in standard errors. Half of the sets come from each model. */
async function missOf(models, sets = 200) {
  const [study, seconds] = await timed(() => recover(models, { ...compute, sets: sets / 2 }));
  const { mean, expected, standardError } = study.calibration;
  const coverages = study.parameters.map(({ coverage }) => coverage);
  console.log(
    `${study.sets.length} sets in ${seconds.toFixed(0)} CPU-s: ${mean.toFixed(3)} ± ${standardError.toFixed(3)}, ` +
      `wins ${JSON.stringify(study.confusion)}, coverage ${Math.min(...coverages)} to ${Math.max(...coverages)}, ` +
      `${study.sets.filter(({ verdict }) => verdict === 'reliable').length} reliable`,
  );
  for (const warning of study.warnings) console.log(`warning: ${warning}`);
  return Math.abs(mean - expected) / standardError;
}

const passes = (name, pair) => async (sets) => {
  const miss = await missOf(pair(), sets);
  claim(`the ${name} pair is calibrated within 3 errors (${miss.toFixed(1)})`, miss <= 3);
};

/** The first model gives the density of the log time, as if its Jacobian had been forgotten. */
async function jacobian(sets) {
  const [first, second] = lbaPair(3, 24);
  const logDensity = (trial) => lbaFamily.logDensity(trial).add(expression.log(trial.rt));
  const miss = await missOf([{ ...first, family: { ...lbaFamily, logDensity } }, second], sets);
  claim(`without a Jacobian the calibration fails (${miss.toFixed(1)} errors)`, miss > 3);
}

async function leaveOut(subjects = 20) {
  const pair = lbaPair(Number(subjects), 80);
  const { data } = await simulate(pair[0]);
  const estimates = async (rows, seed) => [
    await estimate(pair[0], { ...compute, data: rows, seed: 2 * seed }),
    await estimate(pair[1], { ...compute, data: rows, seed: 2 * seed + 1 }),
  ];
  const results = await estimates(data, 0);
  const [found, cost] = await timed(() => influence(results, { ...compute, data }));
  const [scores, realCost] = await timed(async () => {
    const all = [];
    for (const [j, one] of found.subjects.entries()) {
      const rest = data.filter(({ subject }) => String(subject) !== one.subject);
      const real = logBayesFactor(...(await estimates(rest, j + 1)));
      all.push(
        (one.logBayesFactor - real.value) / Math.hypot(one.standardError, real.standardError),
      );
    }
    return all;
  });
  const rerun = found.subjects.flatMap(({ sources }) => sources).filter((one) => one === 'new run');
  const factors = found.subjects.map((one) => one.logBayesFactor);
  console.log(
    `${found.logBayesFactor.toFixed(2)} with all, ${Math.min(...factors).toFixed(2)} to ${Math.max(...factors).toFixed(2)} without one. ` +
      `${rerun.length} new runs; ${cost.toFixed(1)} CPU-s against ${realCost.toFixed(1)}.`,
  );
  const worst = Math.max(...scores.map(Math.abs));
  claim(`each subject agrees with real runs within 3.5 errors (${worst.toFixed(1)})`, worst <= 3.5);
  claim(`at under a fifth of their cost (${(cost / realCost).toFixed(2)})`, cost < realCost / 5);
}

runParts({
  lba: passes('LBA', () => lbaPair(3, 24)),
  choice: passes('choice', choicePair),
  jacobian,
  influence: leaveOut,
});
