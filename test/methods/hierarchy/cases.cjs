/** Runs whole estimates outside jest's sandbox, in which they are several times slower. */
const { openDevice } = require('../../../dist/kernels/open.js');
const { estimate, loadModel } = require('../../../dist/src/index.js');
const { logEstimate } = require('../../../dist/src/diagnostics/evidence.js');
const { hierarchyMethod } = require('../../../dist/src/methods/hierarchy/index.js');
const { freshEstimates } = require('../../../dist/src/methods/hierarchy/likelihood.js');
const { workbench } = require('../../../dist/src/methods/hierarchy/workbench.js');
const { factored } = require('../../../dist/src/populations/normal/structure.js');
const { diagonalMatrix } = require('../../../dist/src/numerics/linear.js');
const { Random } = require('../../../dist/src/numerics/random.js');
const { logMeanExp } = require('../../../dist/src/numerics/log-sum.js');
const { crowded, evidence, model, samples } = require('./normal.cjs');

const settings = { effort: 'full', targetError: 0.05, hurry: () => false, progress() {} };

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
  const loaded = await loadModel(model(ys));
  const tasks = await hierarchyMethod.open(loaded.problem, await openDevice('cpu'));
  const crew = { run: (name, input) => tasks[name](input) };

  const truth = evidence(ys);
  let covered = 0;
  let frozen;
  for (let seed = 0; seed < 400; seed++) {
    if (seed % 20 === 0)
      ({ frozen } = await hierarchyMethod.adapt(loaded, crew, { ...settings, key: [seed] }));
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
  const loaded = await loadModel(flat());
  const device = await openDevice('cpu');
  const tasks = await hierarchyMethod.open(loaded.problem, device);
  const { frozen } = await hierarchyMethod.adapt(
    loaded,
    { run: (name, input) => tasks[name](input) },
    { ...settings, key: [1] },
  );
  const { likelihood } = await workbench(loaded.problem, device).prepare(frozen);
  const thetas = [1e-4, 1e-7, 1e-9].map((sd) =>
    factored({
      mu: Float64Array.of(0.7, 0.7, 0.7),
      covariance: diagonalMatrix([sd ** 2, sd ** 2, 1]),
    }),
  );
  return [...(await freshEstimates(likelihood, thetas, 4096, new Random([1]))).logMeans];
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
  coverage: () => coverage(samples.differing),
};

(async () => {
  const results = {};
  for (const name of process.argv.slice(2)) results[name] = await cases[name]();
  process.stdout.write(JSON.stringify(results));
})();
