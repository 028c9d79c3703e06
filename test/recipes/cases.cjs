/** Runs whole estimates outside jest's sandbox, in which they are several times slower. */
const { openDevice } = require('../../dist/kernels/open.js');
const { estimate, loadModel } = require('../../dist/src/index.js');
const { logEstimate } = require('../../dist/src/diagnostics/evidence.js');
const { emptyLedger } = require('../../dist/src/is2/ledger.js');
const { driverTasks } = require('../../dist/src/is2/tasks.js');
const { hierarchyOf } = require('../../dist/src/populations/index.js');
const { evaluateTerms } = require('../../dist/src/populations/terms.js');
const { hierarchyKernels } = require('../../dist/src/proposals/sites/kernels.js');
const { hierarchyTarget } = require('../../dist/src/proposals/sites/target.js');
const { findMethod } = require('../../dist/src/recipes/index.js');
const { Random } = require('../../dist/src/numerics/random.js');
const { logMeanExp } = require('../../dist/src/numerics/log-sum.js');
const { crowded, evidence, model, samples } = require('./normal.cjs');

const settings = {
  name: 'test',
  effort: 'full',
  targetError: 0.05,
  hurry: () => false,
  remember: (_, compute) => compute(),
  progress() {},
};

async function open(keys) {
  const { problem } = await loadModel(keys);
  const [method, device] = [findMethod(problem, 'auto'), await openDevice('cpu')];
  const tasks = await method.open(device);
  const workers = { run: (name, input) => tasks[name](input) };
  return { problem, device, tasks, adapt: (key) => method.adapt(workers, { ...settings, key }) };
}

async function errorIn(keys, truth, options) {
  const result = await estimate(await loadModel(keys), { threads: 1, ...options });
  return { ...result, posterior: undefined, draws: undefined, truth };
}

const flat = (keys, subjects = 4) => ({
  family: {
    name: 'flat',
    kind: 'boundaries',
    parameters: { a: { link: 'identity' }, b: {}, c: { link: 'probit' } },
    logDensity: ({ parameters: { a } }) => a.mul(0),
  },
  data: Array.from({ length: 2 * subjects }, (_, i) => ({
    subject: i >> 1,
    age: (i >> 1) - 1,
    rt: 1,
    response: i % 2,
  })),
  parameters: { a: '~ 1', b: '~ 1', c: '~ 1' },
  ...keys,
});

/** How often ±2 standard errors cover the truth: 20 adaptations, each sampled with 20 seeds. */
async function coverage(ys) {
  const { tasks, adapt } = await open(model(ys));
  const truth = evidence(ys);
  let covered = 0;
  let frozen;
  for (let seed = 0; seed < 400; seed++) {
    if (seed % 20 === 0) ({ frozen } = await adapt([seed]));
    const logMeans = new Float64Array(32);
    for (let i = 0; i < 32; i++)
      logMeans[i] = logMeanExp((await tasks.block({ frozen, key: [seed, i] })).logWeights);
    const { logMarginalLikelihood, standardError } = logEstimate(logMeans);
    covered += Math.abs(logMarginalLikelihood - truth) < 2 * standardError;
  }
  return covered / 400;
}

/** log p̂ from fresh particles where one sd is far below float32's resolution of the mean. */
async function narrow() {
  const { problem, device, adapt } = await open(flat());
  const { plan } = (await adapt([1])).frozen;
  const hierarchy = hierarchyOf(problem);
  const thetas = [1e-4, 1e-7, 1e-9].map((sd) =>
    Float64Array.of(0.7, 0.7, 0.7, Math.log(sd), Math.log(sd), 0, 0, 0, 0),
  );
  const { logTargets } = await hierarchyTarget(hierarchyKernels(hierarchy, device)).estimate(
    { ...plan, pairs: plan.pairs.map(() => 2048) },
    thetas,
    { random: new Random([1]), ledger: emptyLedger() },
  );
  return thetas.map(
    (theta, i) => logTargets[i] - evaluateTerms(hierarchy.population, theta).logPrior,
  );
}

/** The evidence from a level of the likelihood that is wrong on purpose, without and with its correction. */
async function correction() {
  const { problem, device, adapt } = await open(model(samples.differing));
  const { frozen } = await adapt([1]);
  const exact = hierarchyOf(problem);
  const shifted = hierarchyOf(
    (await loadModel(model(samples.differing.map((y) => 1.2 * y)))).problem,
  );
  const likelihood = {
    ...exact.likelihood,
    levels: 2,
    open: (level) => (level ? shifted : exact).likelihood.open(0),
    rows: () => exact.likelihood.rows(0),
  };
  const tasks = driverTasks(hierarchyTarget(hierarchyKernels({ ...exact, likelihood }, device)));
  const errors = [];
  for (const corrected of [false, true]) {
    const plan = { ...frozen.plan, level: 1, corrected };
    const logMeans = new Float64Array(200);
    for (let i = 0; i < logMeans.length; i++)
      logMeans[i] = logMeanExp(
        (await tasks.block({ frozen: { ...frozen, plan }, key: [i] })).logWeights,
      );
    const { logMarginalLikelihood, standardError } = logEstimate(logMeans);
    errors.push((logMarginalLikelihood - evidence(samples.differing)) / standardError);
  }
  return errors;
}

const precise = { targetSe: 0.01 };
const twins = [1.1, 0.9, 1.3, -1, 0.7];
const far = [930, 1010, 1080, 970, 1040, 890];
const cases = {
  flat: () => errorIn(flat(), 0),
  flatDiagonal: () =>
    errorIn(flat({ covariance: 'diagonal', priors: { covariance: { df: 1, scale: 0.3 } } }), 0, {
      targetSe: 0.02,
    }),
  flatGroups: () =>
    errorIn(
      flat({
        groups: { a: '~ numeric(age)' },
        covariance: [['a', 'c'], ['b']],
        priors: { mu: { b: { mean: 1, sd: 0.05 } }, covariance: { df: 5, scale: 1.5 } },
      }),
      0,
      { targetSe: 0.02 },
    ),
  flatAlone: () => errorIn(flat({}, 1), 0, { targetSe: 0.02 }),
  differing: () => errorIn(model(samples.differing), evidence(samples.differing), precise),
  alike: () => errorIn(model(samples.alike), evidence(samples.alike), precise),
  twins: () => errorIn(model(twins, 0.3, 0.1), evidence(twins, 0.3, 0.1), { targetSe: 0.02 }),
  far: () => errorIn(model(far), evidence(far), precise),
  crowded: () =>
    errorIn(crowded(samples.differing, 7), evidence(samples.differing), { targetSe: 0.04 }),
  narrow,
  correction,
  coverage: () => coverage(samples.differing),
};

(async () => {
  const results = {};
  for (const name of process.argv.slice(2)) results[name] = await cases[name]();
  process.stdout.write(JSON.stringify(results));
})();
