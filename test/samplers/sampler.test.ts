import { identityParticles } from '../../kernels/particles.js';
import { referenceDevice } from '../../kernels/reference/device.js';
import { drawGroupPrior } from '../../src/populations/normal/prior.js';
import { valueLayout } from '../../src/populations/normal/values.js';
import { lba } from '../../src/likelihoods/families/lba/index.js';
import { loadModel } from '../../src/model-file/load.js';
import { concatenate } from '../../src/numerics/linear.js';
import { Random } from '../../src/numerics/random.js';
import { blend } from '../../src/proposals/blend.js';
import { drawStudent } from '../../src/proposals/student.js';
import { sample } from '../../src/workflows/sample.js';
import { fitConditionals, fitMarginals } from '../../src/samplers/conditional.js';
import { summariseChains } from '../../src/samplers/convergence.js';
import { groupNormals } from '../../src/samplers/particles.js';
import { runSweeps } from '../../src/samplers/sweep.js';
import { flatModel } from '../methods/paper/models.js';

/** The most standard errors by which a column's share under a quantile of `exact` is off. */
function largestError(rows, chains, exact) {
  const errors = Array.from(exact[0], (_, k) => {
    const sorted = Float64Array.from(exact, (row) => row[k]).sort();
    return [0.15, 0.5, 0.85].map((share) => {
      const quantile = sorted[Math.floor(share * sorted.length)];
      const under = Float64Array.from(rows, (row) => Number(row[k] < quantile));
      const { mean, standardError } = summariseChains(under, chains);
      expect(standardError).toBeLessThan(0.04);
      const exactError = Math.sqrt((share * (1 - share)) / exact.length);
      return Math.abs(mean - share) / Math.hypot(standardError, exactError);
    });
  });
  return Math.max(...errors.flat());
}

test('under a flat likelihood the draws follow the prior, with covariates and blocks', async () => {
  const model = await flatModel();
  const { draws, converged } = await sample(model, { draws: 12_000, particles: 8, effects: false });
  const random = new Random(['prior']);
  const exact = Array.from({ length: 20_000 }, () => model.drawPrior(random));
  const rows = draws.rows.map((row) => row.slice(2));
  expect(largestError(rows, 4, exact)).toBeLessThan(4);
  expect(converged).toBe(true);
});

test("sweeps alternated with new LBA data keep the joint distribution (Geweke's test)", async () => {
  const { problem } = await loadModel({
    family: 'lba',
    drift: 'truncated',
    data: ['a', 'b', 'c'].flatMap((subject) => [
      { subject, response: 0, rt: 0.5 },
      { subject, response: 1, rt: 0.6 },
    ]),
    parameters: { B: '~ 1', A: '~ 1', v: '~ accumulator', t0: '~ 1' },
    priors: { mu: { t0: { mean: -2, sd: 0.5 } }, covariance: { df: 6, scale: 0.7 } },
  });
  const { prior, likelihood } = problem;
  const { density, trials } = likelihood;
  const cellOf = [0.5, 0.6].map((rt) => trials.runCell[trials.rows.indexOf(rt)]);
  const kernel = await referenceDevice().compile({
    density,
    trials,
    particle: identityParticles(5),
  });
  const random = new Random(['Geweke']);

  function drawJoint() {
    const theta = drawGroupPrior(prior, random);
    const effects = groupNormals(problem, theta).map((group) => drawStudent(group, random));
    return { theta, effects: concatenate(effects) };
  }
  /** The reference kernel reads the trials as they stand. Each run holds one. */
  function redrawData({ effects }) {
    for (let trial = 0; trial < 6; trial++) {
      const [B, A, v0, v1, t0] = effects.slice(5 * (trial >> 1)).map(Math.exp);
      const accumulators = [v0, v1].map((v) => ({ B, A, v, s: 1, t0 }));
      const outcome = lba.simulate({ accumulators, conventions: { drift: 'truncated' } }, random);
      trials.runCell[trial] = cellOf[outcome.response];
      trials.rows[trial] = outcome.rt;
    }
  }
  const { toValues } = valueLayout(prior);
  const statistics = ({ theta, effects }) => [...toValues(theta), ...effects.subarray(0, 5)];

  const exact = Array.from({ length: 10_000 }, drawJoint);
  const marginals = fitMarginals(prior, exact, 5);
  const proposals = {
    modes: marginals.map((marginal) => blend([1, marginal])),
    marginals,
    conditionals: fitConditionals(prior, exact.slice(0, 500)),
  };
  const rows = [];
  for (let step = 0, from = drawJoint(); step < 16_000; step++) {
    redrawData(from);
    const plan = { from, proposals, particles: 6, sweeps: 1, key: ['sweep', step] };
    [from] = await runSweeps({ problem, kernel }, plan);
    rows.push(statistics(from));
  }
  expect(largestError(rows, 1, exact.map(statistics))).toBeLessThan(4);
});
