import { summariseChains } from '../../src/diagnostics/convergence.js';
import { Random } from '../../src/numerics/random.js';
import { sample } from '../../src/workflows/sample.js';
import {
  choiceProbability,
  longDesign,
  simulated,
  tasksBySubject,
} from '../likelihoods/choice/support.js';
import { flatModel, normalData, normalKeys, NOISE } from '../recipes/paper/models.js';
import { normalGrid } from '../recipes/quadrature.js';
import { sum } from '../support/statistics.js';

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

/** Independent draws from a posterior: those of the prior that are kept in proportion to their likelihood. */
function rejectionSample(count, random, propose) {
  const proposals = Array.from({ length: count }, propose);
  const most = proposals.reduce((top, { likelihood }) => Math.max(top, likelihood), 0);
  return proposals.filter(({ likelihood }) => random.uniform() * most < likelihood);
}

function columnsOf({ columns, rows }, names) {
  expect(columns).toEqual(expect.arrayContaining(names));
  return rows.map((row) => names.map((name) => row[columns.indexOf(name)]));
}

test("a shared effect, the group's and a subject's own follow their exact posterior", async () => {
  const random = new Random(['shared']);
  const [xs, ys] = ['x', 'y'].map((name) => normalData.map((row) => row[name]));
  const normalDraw = (weighted, precision) =>
    weighted / precision + random.normal() / Math.sqrt(precision);
  const kept = rejectionSample(100_000, random, () => {
    // A half-t with 2 degrees of freedom.
    const sd = Math.abs(random.normal()) / Math.sqrt(-Math.log(random.uniform()));
    const mu = random.normal();
    const variance = sd ** 2 + NOISE;
    const terms = xs.map((x) => (x - mu) ** 2 / variance + Math.log(variance));
    return { mu, sd, likelihood: Math.exp(-sum(terms) / 2) };
  });
  const exact = kept.map(({ mu, sd }) => [
    mu,
    sd,
    normalDraw(xs[0] / NOISE + mu / sd ** 2, 1 / NOISE + 1 / sd ** 2),
    normalDraw(sum(ys) / NOISE, ys.length / NOISE + 1),
  ]);
  const { draws, converged } = await sample(
    { ...normalKeys, shared: ['b'] },
    { draws: 3000, particles: 8 },
  );
  const rows = columnsOf(draws, ['mu.a', 'sd.a', 'alpha.s1.a', 'mu.b']);
  expect(largestError(rows, 4, exact)).toBeLessThan(4);
  expect(converged).toBe(true);
});

test("a mixed logit's draws follow the posterior that quadrature gives", async () => {
  const priors = { beta: { x: { mean: 0.5, sd: 1.5 } } };
  const keys = await simulated(
    { family: 'mixed-logit', data: longDesign(10, 6, 3, ['x']), random: ['x'], priors },
    { 'beta.x': 1, 'sd.x': 0.8 },
  );
  const [limit, spacing] = [20, 0.01];
  const tables = tasksBySubject(keys.data).map((tasks) =>
    Float64Array.from({ length: (2 * limit) / spacing + 1 }, (_, i) =>
      choiceProbability(tasks, (row) => (i * spacing - limit) * row.x),
    ),
  );
  const nodes = normalGrid(48);
  const random = new Random(['choice']);
  const kept = rejectionSample(40_000, random, () => {
    const [beta, sd] = [0.5 + 1.5 * random.normal(), Math.tan((Math.PI / 2) * random.uniform())];
    const at = nodes.map(([z]) =>
      Math.round((Math.max(-limit, Math.min(beta + sd * z, limit)) + limit) / spacing),
    );
    const subjects = tables.map((table) =>
      nodes.reduce((total, [, weight], k) => total + weight * table[at[k]], 0),
    );
    return { beta, sd, likelihood: subjects.reduce((product, value) => product * value) };
  });
  const exact = kept.map(({ beta, sd }) => [beta, sd]);
  const { draws, converged } = await sample(keys, { draws: 3000, particles: 8, threads: 1 });
  expect(largestError(columnsOf(draws, ['beta.x', 'sd.x']), 4, exact)).toBeLessThan(4);
  expect(converged).toBe(true);
});
