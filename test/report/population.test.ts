import { populationInterval } from '../../src/report/charts/population.js';

const resultWith = (medians, model = {}) => ({
  model,
  posterior: Object.fromEntries(Object.entries(medians).map(([name, q50]) => [name, { q50 }])),
});
const Z = 1.6449;
// The error of a normal's 5% quantile from 10,000 draws is 0.021 of its sd.
const expectNear = (interval, mean, sd) =>
  interval.forEach((end, i) =>
    expect(Math.abs((end - mean) / sd - (i ? Z : -Z))).toBeLessThan(0.085),
  );

test('a normal effect has the band μ ± 1.645 σ, unless its mean differs between groups', () => {
  expectNear(populationInterval(resultWith({ 'mu.A': 1, 'sd.A': 2 }), 'A'), 1, 2);
  const grouped = resultWith({ 'mu.A': 1, 'mu.A@age': 1, 'sd.A': 2 });
  expect(populationInterval(grouped, 'A')).toBeUndefined();
});

test('a scaled log-normal coefficient has a log-normal band', () => {
  const model = { distributions: { x: 'negative-lognormal' } };
  const interval = populationInterval(
    resultWith({ 'beta.x': 1, 'sd.x': 0.3, tau: 0.4 }, model),
    'x',
  );
  expectNear(interval.map((end) => Math.log(-end)).reverse(), 1 - 0.08, 0.5);
});

test('an unscaled coefficient has a normal band, whatever τ', () => {
  const result = resultWith({ 'beta.x': 3, 'sd.x': 0.5, tau: 2 }, { unscaled: ['x'] });
  expectNear(populationInterval(result, 'x'), 3, 0.5);
});
