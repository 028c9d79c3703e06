import { calibrationOf, confusionOf, coverageOf } from '../../src/diagnostics/recovery.js';
import { normalise } from '../../src/numerics/log-sum.js';
import { Random } from '../../src/numerics/random.js';
import { mean } from '../support/statistics.js';

/** Each model says y ~ N(its centre, 1), so its evidence is known. `lean` is a constant left out. */
function misses(centres, lean = 0) {
  const random = new Random(['recovery', ...centres]);
  return Array.from({ length: 400 }, () => {
    const sets = Array.from({ length: 100 * centres.length }, (_, i) => {
      const truth = i % centres.length;
      const y = centres[truth] + random.normal();
      const logEvidence = centres.map((centre, k) => -0.5 * (y - centre) ** 2 + (k ? 0 : lean));
      return { truth, probabilities: normalise(logEvidence) };
    });
    const { mean, expected, standardError } = calibrationOf(sets, centres.length);
    return (mean - expected) / standardError;
  });
}

test.each([[[0, 0.5]], [[0, 1, 2]]])(
  'exact evidence for %j misses by about one error',
  (centres) => {
    expect(Math.abs(Math.sqrt(mean(misses(centres).map((z) => z * z))) - 1)).toBeLessThan(0.15);
  },
);

test('models that are hardly ever confused raise no false alarm', () => {
  expect(misses([0, 6]).filter((z) => Math.abs(z) > 3).length).toBeLessThan(8);
});

test('a constant of 0.5 that one model lacks fails the calibration', () => {
  expect(Math.min(...misses([0, 0.5], 0.5))).toBeGreaterThan(3);
});

test('a row of the confusion matrix is a true model, and coverage is that of the central 90%', () => {
  const sets = [0.9, 0.6, 0.2, 0.7].map((p) => ({ truth: 0, probabilities: [p, 1 - p] }));
  expect(confusionOf([...sets, { truth: 1, probabilities: [0.1, 0.9] }], 2)).toEqual([
    [0.75, 0.25],
    [0, 1],
  ]);
  expect(coverageOf([0.04, 0.06, 0.5, 0.94, 0.96])).toBe(0.6);
});
