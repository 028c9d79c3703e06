import { weightedMean } from '../../../src/diagnostics/expectation.js';
import { optimalParticles, optimalVariance } from '../../../src/diagnostics/optimal.js';
import { bootstrapMean } from '../../../src/diagnostics/ratio-bootstrap.js';
import { driverTasks } from '../../../src/is2/tasks.js';
import { estimatorTarget } from '../../../src/likelihoods/own-estimator/target.js';
import { loadModel } from '../../../src/model-file/load.js';
import { normalise } from '../../../src/numerics/log-sum.js';
import { Random } from '../../../src/numerics/random.js';
import { logNormalDensity } from '../../../src/numerics/special.js';
import { blend } from '../../../src/proposals/blend.js';
import { student } from '../../../src/proposals/student.js';

function meanOf(values) {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  const squares = values.reduce((sum, value) => sum + (value - mean) ** 2, 0);
  return { mean, error: Math.sqrt(squares) / values.length };
}

test.each([
  [1, 0.77],
  [5, 0.93],
  [10, 0.97],
  [100, 1],
])('at v = %d the optimal σ² is %d', (v, expected) => {
  const best = optimalVariance(v);
  const cost = (variance) => (Math.exp(variance) * (v + 1) - 1) / variance;
  expect(best).toBeCloseTo(expected, 2);
  expect(cost(best)).toBeLessThan(Math.min(cost(best - 0.001), cost(best + 0.001)));
});

test('the optimal N is γ²/σ²', () => {
  expect(optimalParticles({ particles: 250, variance: 4 })).toBe(1000);
  expect(optimalParticles({ particles: 100, variance: 1, weightVariance: 1 })).toBe(131);
  expect(() => optimalParticles({ particles: 100, variance: NaN })).toThrow(/finite variance/);
});

test.each([2, 4, 16])("with σ² = 2/%d the weights' second moment grows by exp(σ²)", async (n) => {
  const { problem } = await loadModel({
    family: {
      parameters: { x: {} },
      logPrior: ({ x }) => logNormalDensity(x, 0, 1),
      logLikelihood: (_, { particles, random }) =>
        Math.sqrt(2 / particles) * random.normal() - 1 / particles,
    },
  });
  const theta = blend([1, student(Float64Array.of(0), Float64Array.of(4), Infinity)]);
  const frozen = { theta, plan: { particles: n, variance: 2 / n }, drawsPerBlock: 100_000 };
  const tasks = driverTasks(await estimatorTarget(problem), {});
  const { logWeights } = await tasks.block({ frozen, key: [n] });
  const [first, second] = [1, 2].map((power) => meanOf(logWeights.map((w) => Math.exp(power * w))));
  // Without noise, N(0, 1) over N(0, s²) has the second moment s² / √(2s² − 1).
  expect(Math.abs(second.mean - (4 / Math.sqrt(7)) * Math.exp(2 / n))).toBeLessThan(
    4 * second.error,
  );
  expect(second.error / second.mean).toBeLessThan(0.03);
  expect(Math.abs(first.mean - 1)).toBeLessThan(4 * first.error);
});

test('the bootstrap finds the bias of a posterior mean from few draws', () => {
  // N(0.6, 1) from N(0, 1): to first order the bias is −0.6 exp(0.36) / M.
  const count = 50;
  const random = new Random(['bias']);
  const biases = Array.from({ length: 200 }, () => {
    const x = random.normals(count);
    const weights = normalise(x.map((value) => 0.6 * value));
    const weighting = { weights, blocks: Int32Array.from(x.keys()), blockCount: count };
    return bootstrapMean(weighting, x, weightedMean(weighting, x).mean, random).bias;
  });
  const ratio = meanOf(biases).mean / ((-0.6 * Math.exp(0.36)) / count);
  expect(Math.abs(ratio - 1)).toBeLessThan(0.2);
});
