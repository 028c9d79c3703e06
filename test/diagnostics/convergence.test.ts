import { Random } from '../../src/numerics/random.js';
import { convergence } from '../../src/diagnostics/convergence.js';

function chains(correlation, length, change?) {
  return [0, 1, 2, 3].map((chain) => {
    const random = new Random(['autoregression', chain]);
    let x = random.normal();
    return Array.from({ length }, (_, i) => {
      x = correlation * x + Math.sqrt(1 - correlation ** 2) * random.normal();
      return change ? change(x, chain, i) : x;
    });
  });
}

test.each([0, 0.5, 0.9])('an autoregression of %d keeps (1 − ρ)/(1 + ρ) of its draws', (rho) => {
  const { rHat, effectiveSampleSize } = convergence(chains(rho, 5000));
  const expected = (20000 * (1 - rho)) / (1 + rho);
  expect(Math.abs(Math.log(effectiveSampleSize / expected))).toBeLessThan(0.2);
  expect(rHat).toBeLessThan(1.01);
});

test.each([
  ['one chain lies elsewhere', (x, chain) => (chain ? x : x + 1)],
  ['one chain is narrower', (x, chain) => (chain ? x : x / 4)],
  ['all chains drift alike', (x, chain, i) => x + i / 400],
  ['nothing moves', () => 1],
])('R-hat shows that %s', (_, change) => {
  expect(convergence(chains(0, 1000, change)).rHat).toBeGreaterThan(1.05);
});
