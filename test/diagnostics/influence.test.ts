import { withoutSubject } from '../../src/diagnostics/influence.js';
import { normalise } from '../../src/numerics/log-sum.js';
import { Random } from '../../src/numerics/random.js';
import { logNormalDensity } from '../../src/numerics/special.js';
import { mean } from '../support/statistics.js';

/**
 * Without the subject, θ ~ N(0, spread²), and the subject's y ~ N(θ, 1). So leaving it out changes
 * the log evidence by minus the log density of y under N(0, spread² + 1).
 */
function scores(y, spread, noise) {
  const random = new Random(['influence', y, spread, noise]);
  const variance = spread ** 2 / (spread ** 2 + 1);
  const truth = -logNormalDensity(y, 0, Math.hypot(spread, 1));
  return Array.from({ length: 100 }, () => {
    const offsets = random.normals(2000).map((z) => 1.3 * z);
    const weights = normalise(offsets.map((z) => (-0.5 + 0.5 / 1.69) * z * z));
    const draws = { weights, blocks: Int32Array.from(weights, (_, i) => i % 50), blockCount: 50 };
    const estimates = () =>
      offsets.map((z) => {
        const exact = logNormalDensity(y, variance * y + Math.sqrt(variance) * z, 1);
        return exact + noise * random.normal() - noise ** 2 / 2;
      });
    const base = { logMarginalLikelihood: 0, standardError: 0 };
    const found = withoutSubject(base, draws, estimates(), estimates(), 0.15);
    return found ? [(found.logMarginalLikelihood - truth) / found.standardError] : [];
  }).flat();
}

test.each([0, 0.25])(
  'reweighting finds the evidence without a subject, under noise of %p',
  (noise) => {
    const z = scores(1, 0.3, noise);
    expect(z).toHaveLength(100);
    expect(Math.abs(mean(z))).toBeLessThan(0.4);
    expect(Math.sqrt(mean(z.map((x) => x * x)))).toBeLessThan(1.25);
  },
);

test.each([
  ['a subject who moves the posterior far', 6, 1.5, 0],
  ['estimates too noisy to invert', 1, 0.3, 1.5],
])('a new run is asked for with %s', (_, y, spread, noise) => {
  expect(scores(y, spread, noise).length).toBeLessThan(3);
});
