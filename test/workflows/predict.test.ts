import { formatRows } from '../../src/data/write.js';
import { predict } from '../../src/workflows/predict/index.js';
import { longDesign, run, simulated, tasksBySubject } from '../likelihoods/choice/support.js';
import { numberedFiles } from '../support/scratch.js';

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const BETA = -0.8;
const save = numberedFiles();
let tasks;
let result;

// So narrow a prior leaves the coefficient known, and every prediction has a closed form.
beforeAll(async () => {
  const design = longDesign(20, 5, 3, ['cost']).map((row) => ({
    ...row,
    cost: row.cost + 3,
    odd: row.subject % 2,
  }));
  const { data } = await simulated(
    { family: 'mixed-logit', data: design, fixed: ['cost'] },
    { 'beta.cost': BETA },
  );
  tasks = tasksBySubject(data).flat();
  const file = save(formatRows(data, Object.keys(data[0])));
  result = await run({
    family: 'mixed-logit',
    data: file,
    fixed: ['cost'],
    priors: { beta: { cost: { mean: BETA, sd: 1e-4 } } },
    quantities: { doubled: '2 * cost' },
  });
});

function probabilities(rows, factors = [1, 1, 1]) {
  const weights = rows.map((row, k) => Math.exp(BETA * row.cost * factors[k]));
  return weights.map((weight) => weight / (3 * mean(weights)));
}
const shareOf = (k, some = tasks, factors) =>
  mean(some.map((rows) => probabilities(rows, factors)[k]));

test('shares before and after a change are those of the logit formula', async () => {
  const { shares } = await predict([result], { change: 'cost = cost * 1.1', for: '2' });
  expect(shares).toHaveLength(3);
  shares.forEach(({ mean, before }, k) => {
    expect(before.mean).toBeCloseTo(shareOf(k), 4);
    expect(mean).toBeCloseTo(shareOf(k, tasks, [1, 1.1, 1]), 4);
  });
});

test('elasticities are β x (δ − P), averaged in proportion to the probability', async () => {
  const { elasticities } = await predict([result], { elasticity: 'cost' });
  expect(elasticities).toHaveLength(9);
  for (const elasticity of elasticities) {
    const [of, k] = [elasticity.of - 1, elasticity.alternative - 1];
    const terms = tasks.map((rows) => {
      const own = probabilities(rows);
      return own[k] * BETA * rows[of].cost * ((of === k) - own[of]);
    });
    expect(elasticity.mean).toBeCloseTo(mean(terms) / shareOf(k), 3);
  }
});

test('each level of a column has its own predicted and observed shares', async () => {
  const { by } = await predict([result], { by: 'odd' });
  expect(by.levels).toHaveLength(2);
  for (const { level, shares } of by.levels) {
    const own = tasks.filter(([row]) => String(row.odd) === level);
    expect(shares[0].mean).toBeCloseTo(shareOf(0, own), 4);
    expect(shares[0].observed).toBeCloseTo(mean(own.map(([row]) => Number(row.chosen))), 10);
  }
});

test('a result has its quantities, its log likelihood and ρ²', () => {
  const logLikelihood =
    tasks.length *
    mean(
      tasks.map((rows) =>
        Math.log(probabilities(rows)[rows.findIndex((row) => Number(row.chosen))]),
      ),
    );
  expect(result.posterior.doubled.mean).toBeCloseTo(2 * BETA, 3);
  expect(result.goodnessOfFit.logLikelihood).toBeCloseTo(logLikelihood, 2);
  expect(result.goodnessOfFit.rhoSquared).toBeCloseTo(
    1 + logLikelihood / (tasks.length * Math.log(3)),
    3,
  );
});

test.each([
  [{ change: 'price = price * 2' }, /price/],
  [{ change: 'cost = process.exit(1)' }, /--change/],
  [{ change: 'cost = cost * 2', for: '7' }, /--for/],
])('%j is refused', async (options, message) => {
  await expect(predict([result], options)).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringMatching(message),
  });
});
