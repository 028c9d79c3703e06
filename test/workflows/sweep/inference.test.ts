import { logInclusionFactor, wantedErrors } from '../../../src/diagnostics/inclusion.js';
import { Random } from '../../../src/numerics/random.js';
import { averageParameters } from '../../../src/workflows/sweep/average.js';

const estimates = (logs, standardError = 0.2) =>
  logs.map((logMarginalLikelihood) => ({ logMarginalLikelihood, standardError }));

test('the inclusion factor is the posterior odds over the prior odds', () => {
  const logs = [1, 2, 7].map((evidence) => 5000 + Math.log(evidence));
  expect(logInclusionFactor(estimates(logs), [false, true, true]).value).toBeCloseTo(
    Math.log(9 / 2),
    9,
  );
  expect(logInclusionFactor(estimates(logs), [true, true, true])).toBeUndefined();
});

test('two standard errors cover an inclusion factor about 95% of the time', () => {
  const random = new Random(['inclusion']);
  const [logs, within] = [
    [0, -0.5, -1, 0.3, -4],
    [true, true, false, false, true],
  ];
  const truth = logInclusionFactor(estimates(logs), within).value;
  let covered = 0;
  for (let i = 0; i < 2000; i++) {
    const factor = logInclusionFactor(
      estimates(logs.map((log) => log + 0.2 * random.normal())),
      within,
    );
    covered += Number(Math.abs(factor.value - truth) < 2 * factor.standardError) / 2000;
  }
  expect(Math.abs(covered - 0.954)).toBeLessThan(0.02);
});

test('precision goes to the best, to close contenders and to undecided effects alone', () => {
  const refined = (logs, effects = []) =>
    wantedErrors(estimates(logs), effects, 0.05).map((error) => error < 0.2);
  expect(refined([0, -5, -5.3, -40, -40.1])).toEqual([true, true, true, false, false]);
  expect(refined([0, -5, -40])).toEqual([true, false, false]);
  expect(refined([0, -5, -40], [[true, false, false]])).toEqual([true, true, false]);
  expect(refined([0, -5, -40], [[true, true, false]])).toEqual([true, false, false]);
});

/** A model with the given share of the evidence, whose parameters are uniform on mean ± 1. */
function fit(share, model, means, scale = 'log') {
  const parameters = Object.keys(means);
  const rows = Array.from({ length: 1000 }, (_, i) =>
    parameters.map((name) => means[name] - 1 + (i + 0.5) / 500),
  );
  return {
    logMarginalLikelihood: Math.log(share),
    standardError: 0.1,
    model,
    posterior: Object.fromEntries(
      parameters.map((name) => [
        name,
        { scale, mean: means[name], sd: Math.sqrt(1 / 3), standardError: 0.01 },
      ]),
    ),
    draws: () => ({
      parameters,
      values: Float64Array.from(rows.flat()),
      weights: new Float64Array(1000).fill(0.001),
      blocks: new Int32Array(1000),
      blockCount: 1,
    }),
  };
}
const withB = (share, b, means, rest = {}) => fit(share, { parameters: { b }, ...rest }, means);
const meansOf = (averages) =>
  Object.fromEntries(
    Object.entries(averages).map(([name, { mean, probability }]) => [
      name,
      [mean, probability].map((x) => +x.toFixed(6)),
    ]),
  );

test('an average has the moments, error and quantiles of the mixture', () => {
  const averages = averageParameters([
    withB(0.25, '~ 1', { 'mu.b': 0 }),
    withB(0.75, '~ a', { 'mu.b[1]': 4 }),
  ]);
  const { mean, sd, standardError, q05, q95 } = averages['mu.b[1]'];
  expect(mean).toBeCloseTo(3, 9);
  expect(sd).toBeCloseTo(Math.sqrt(1 / 3 + 0.25 * 0.75 * 16), 9);
  expect(standardError).toBeCloseTo(Math.hypot(0.0025, 0.0075, 0.075, 0.075), 9);
  expect(q05).toBeCloseTo(-1 + 2 * (0.05 / 0.25), 1.5);
  expect(q95).toBeCloseTo(5 - 2 * (0.05 / 0.75), 1.5);
  expect(averages['mu.b'].probability).toBeCloseTo(0.25, 9);
});

test('a shared effect or a constant stands for each cell, but another factor does not', () => {
  const averages = averageParameters([
    withB(0.1, Math.E, {}),
    withB(0.2, '~ a', { 'mu.b[1]': 2 }),
    withB(0.3, '~ c', { 'mu.b[1]': 3 }),
    withB(0.4, '~ c:a', { 'mu.b[1:1]': 4, 'mu.b[2:1]': 5 }),
  ]);
  expect(meansOf(averages)).toEqual({
    'mu.b[1] (~ a)': [1.666667, 0.3],
    'mu.b[1] (~ c)': [2.5, 0.4],
    'mu.b[1:1]': [3, 1],
    'mu.b[2:1]': [3.571429, 0.7],
  });
});

test('effects split by match meet their cells', () => {
  const averages = averageParameters([
    withB(0.5, { correct: '~ 1', error: 1 }, { 'mu.b[correct]': 2 }),
    withB(0.5, '~ a:match', { 'mu.b[1:correct]': 4, 'mu.b[1:error]': 6 }),
  ]);
  expect(meansOf(averages)).toEqual({
    'mu.b[correct]': [2, 0.5],
    'mu.b[1:correct]': [3, 1],
    'mu.b[1:error]': [3, 1],
  });
});

test('a contrast or slope is zero where it is left out, and has no value among cell means', () => {
  const averages = averageParameters([
    withB(0.2, '~ 1', { 'mu.b': 1 }),
    withB(0.4, '~ 1 + a', { 'mu.b': 4, 'mu.b[a=2]': 3 }),
    withB(0.4, '~ a', { 'mu.b[2]': 7 }),
  ]);
  expect(meansOf(averages)).toEqual({
    'mu.b': [3, 0.6],
    'mu.b[a=2]': [2, 0.6],
    'mu.b[2]': [5, 0.6],
  });
  const slopes = averageParameters([
    withB(0.5, '~ 1', { 'mu.b': 1 }),
    withB(0.5, '~ 1', { 'mu.b': 1, 'mu.b@age': 3 }, { groups: { b: '~ numeric(age)' } }),
  ]);
  expect(meansOf(slopes)).toEqual({ 'mu.b': [1, 1], 'mu.b@age': [1.5, 1] });
});

test('an absent coefficient is zero, and so is the spread of a fixed one', () => {
  const choice = (share, means) => fit(share, { layout: 'long' }, means, 'identity');
  const averages = averageParameters([
    choice(0.2, {}),
    choice(0.3, { 'beta.x': 1 }),
    choice(0.5, { 'beta.x': 2, 'sd.x': 4, tau: 2, gamma: 0.5 }),
  ]);
  expect(meansOf(averages)).toEqual({
    'beta.x': [1.3, 1],
    'sd.x': [2, 1],
    tau: [1, 1],
    gamma: [0.5, 0.5],
  });
});
