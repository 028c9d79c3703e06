/**
 * EMC2 beside is2, on the Forstmann data: the log likelihood, the kernel's rate and the whole job.
 *
 *   node benchmarks/emc2.js [--kernel-only] [R LIBRARY...]
 *
 * Each library holds one build of EMC2; without any, R's own is used. The kernels take about 20
 * CPU-seconds a build. Give the default build first: the fast-math one approximates Φ, and the first
 * is the one that must agree with us and that does the whole job, in 10 CPU-minutes or more.
 */
const { mkdtempSync, readFileSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { basename, join, resolve } = require('node:path');
const { parseArgs } = require('node:util');
const Papa = require('papaparse');
const { openDevice } = require('../dist/kernels/open.js');
const { emptyLedger } = require('../dist/src/is2/ledger.js');
const { hierarchyOf } = require('../dist/src/populations/index.js');
const { hierarchyKernels } = require('../dist/src/proposals/sites/kernels.js');
const { loadModel } = require('../dist/src/model-file/load.js');
const { Random } = require('../dist/src/numerics/random.js');
const { claim, hasRPackage, runIs2, runR, sharedPath, timeCall, unit } = require('./peer.js');

/** The settings under which our LBA is EMC2's. */
const LIKE_EMC2 = {
  family: 'lba',
  columns: { subject: 'subject', rt: 'rt', response: 'resp', stimulus: 'stim' },
  drift: 'truncated',
  floor: 1e-10,
  links: { v: 'identity' },
  bounds: { A: { min: 1e-4 }, t0: { min: 0.05 } },
  priors: { covariance: { df: 2, scale: 0.3 } },
};

/** `effects` gives EMC2's name for each of ours, and a typical value on the effect's scale. */
const DESIGNS = {
  forstmann: {
    keys: { parameters: { B: '~ condition', A: '~ 1', v: '~ match', t0: '~ 1' } },
    effects: {
      'B[1]': ['B_E1', -0.4],
      'B[2]': ['B_E2', -0.5],
      'B[3]': ['B_E3', -1],
      A: ['A', -0.4],
      'v[correct]': ['v_lMTRUE', 3],
      'v[error]': ['v_lMFALSE', 1.3],
      t0: ['t0', -1.75],
    },
  },
  standard: {
    keys: {
      parameters: {
        B: '~ condition + accumulator',
        A: '~ 1',
        v: '~ 1 + match',
        sv: { correct: '~ 1', error: 1 },
        t0: '~ 1',
      },
      contrasts: { match: 'difference' },
    },
    effects: {
      B: ['B', -0.4],
      'B[condition=2]': ['B_E2', -0.1],
      'B[condition=3]': ['B_E3', -0.6],
      'B[accumulator=2]': ['B_lR2', 0.1],
      A: ['A', -0.4],
      v: ['v', 2],
      'v[match]': ['v_lMd', 1.8],
      'sv[correct]': ['sv_lMTRUE', -0.2],
      t0: ['t0', -1.75],
    },
  },
};
const PARTICLES = 200;

const dataFile = () => sharedPath('data', 'forstmann.csv');
const millions = (rate) => `${(rate / 1e6).toFixed(1)} million trials a CPU-second`;

/** Both programs evaluate the same particles for every subject. */
async function compareKernels(name, builds, folder) {
  const { keys, effects } = DESIGNS[name];
  const { problem, data } = await loadModel({ ...LIKE_EMC2, ...keys, data: dataFile() });
  const columns = problem.prior.effects.map((effect) => effects[effect.name]);
  const random = new Random([name]);
  const particles = Array.from({ length: PARTICLES }, () =>
    columns.map(([, typical]) => typical + 0.1 * random.normal()),
  );
  const file = join(folder, `${name}.csv`);
  writeFileSync(file, Papa.unparse([columns.map(([theirs]) => theirs), ...particles]) + '\n');

  const subjects = [...problem.subjects.keys()];
  const points = Float64Array.from(subjects.flatMap(() => particles.flat()));
  async function open(device) {
    const kernels = hierarchyKernels(hierarchyOf(problem), await openDevice(device));
    const { values } = await kernels.logLikelihoods(0, emptyLedger());
    return () => values(subjects, points);
  }
  const [cpu, exact] = [await open('cpu'), await (await open('reference'))()];
  // Ours evaluates equal trials once, so it is credited only with the distinct ones.
  const rows = problem.likelihood.trials.counts.length;
  const ours = (rows * PARTICLES) / (await timeCall(cpu));
  const largestGap = (values) =>
    exact.reduce((gap, value, i) => Math.max(gap, Math.abs(value - values[i])), 0);
  const report = (label, rate, values) =>
    console.log(
      `  ${label}: ${millions(rate)}, ${((rate * unit()) / 1e6).toFixed(1)} × n1PDF; ` +
        `log likelihoods within ${largestGap(values).toExponential(1)} of our float64`,
    );

  console.log(`\nThe ${name} design: ${columns.length} effects`);
  report('is2', ours, await cpu());
  const theirs = builds.map(({ label, env }) => {
    const run = runR('emc2.R', ['kernel', dataFile(), name, file], env);
    const values = problem.subjects.flatMap((subject) => {
      const first = run.subjects.indexOf(Number(subject)) * PARTICLES;
      return run.logLikelihoods.slice(first, first + PARTICLES);
    });
    const rate = (data.trials * PARTICLES) / run.seconds;
    report(`EMC2 ${run.version} (${label})`, rate, values);
    return { rate, gap: largestGap(values) };
  });
  const ratio = ours / Math.max(...theirs.map(({ rate }) => rate));
  claim(`${builds[0].label} agrees to 0.01`, theirs[0].gap < 0.01);
  claim(`${ratio.toFixed(1)} times EMC2's best kernel is at least 2.5`, ratio >= 2.5);
}

/** EMC2 rounds times down to a sixtieth of a second by default, so its evidence is for those. */
function modelLikeEmc2(folder) {
  const { data } = Papa.parse(readFileSync(dataFile(), 'utf8').trim(), { header: true });
  const rounded = data.map((row) => ({ ...row, rt: Math.floor(row.rt / (1 / 60)) * (1 / 60) }));
  writeFileSync(join(folder, 'rounded.csv'), Papa.unparse(rounded));
  const file = join(folder, 'like-emc2.json');
  const model = { ...LIKE_EMC2, ...DESIGNS.forstmann.keys, data: 'rounded.csv' };
  writeFileSync(file, JSON.stringify(model));
  return file;
}

function compareJobs({ label, env }, folder) {
  const report = (name, value, error, seconds) =>
    console.log(
      `  ${name}: ${value.toFixed(2)} ± ${error.toFixed(2)} in ${seconds.toFixed(1)} CPU-seconds, ` +
        `${(seconds / unit()).toFixed(1)} units`,
    );
  console.log('\nThe whole job');
  const models = {
    'is2, forstmann-3': sharedPath('models', 'forstmann-3.yaml'),
    "is2, with EMC2's conventions, priors and rounding": modelLikeEmc2(folder),
  };
  const ours = Object.entries(models).map(([name, file]) => {
    const { result, cpuSeconds } = runIs2(['estimate', file, '--threads', 1]);
    report(name, result.logMarginalLikelihood, result.standardError, cpuSeconds);
    return cpuSeconds;
  });

  const { fitSeconds, bridgeSeconds, estimates } = runR('emc2.R', ['job', dataFile()], env);
  const mean = estimates.reduce((a, b) => a + b) / estimates.length;
  const squares = estimates.reduce((total, value) => total + (value - mean) ** 2, 0);
  const seconds = fitSeconds + bridgeSeconds;
  report(`EMC2 (${label})`, estimates[0], Math.sqrt(squares / (estimates.length - 1)), seconds);
  console.log(
    `    Its fit took ${fitSeconds.toFixed(0)} s. Its error is the spread of bridge estimates ` +
      `from that one fit: ${estimates.map((value) => value.toFixed(2)).join(', ')}`,
  );
  const [plain, alike] = ours.map((own) => seconds / own);
  console.log(`  With its conventions, is2 is ${alike.toFixed(0)} times as fast as EMC2.`);
  claim(`on forstmann-3, ${plain.toFixed(0)} times EMC2's whole job is at least 100`, plain >= 100);
}

async function main() {
  const { values, positionals } = parseArgs({
    options: { 'kernel-only': { type: 'boolean' } },
    allowPositionals: true,
  });
  const builds = positionals.map((library) => ({
    label: basename(library),
    env: { ...process.env, R_LIBS: resolve(library) },
  }));
  if (!builds.length) builds.push({ label: "R's library", env: process.env });
  const missing = builds.find(({ env }) => !hasRPackage('EMC2', env));
  if (missing) return console.log(`EMC2 is not installed in ${missing.label}: nothing was timed.`);

  console.log(`A unit is ${unit().toFixed(3)} CPU-seconds.`);
  const folder = mkdtempSync(join(tmpdir(), 'is2-emc2-'));
  try {
    for (const name of Object.keys(DESIGNS)) await compareKernels(name, builds, folder);
    if (!values['kernel-only']) compareJobs(builds[0], folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

main();
