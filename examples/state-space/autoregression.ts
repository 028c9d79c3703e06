/** A hidden autoregression seen through noise: x' = phi x + N(0, sigma²), y = x + N(0, noise²). */
import { defineEstimator, particleFilter } from 'is-squared';

const logNormal = (x: number, sd: number): number =>
  -0.5 * (x / sd) ** 2 - Math.log(sd * Math.sqrt(2 * Math.PI));

/** The density of x when log x ~ N(log 0.5, 0.5²). */
const logScalePrior = (x: number): number => logNormal(Math.log(x / 0.5), 0.5) - Math.log(x);

export default defineEstimator({
  name: 'autoregression',
  parameters: { phi: { min: -1, max: 1 }, sigma: { min: 0 }, noise: { min: 0 } },
  outcomes: ['y'],

  logPrior: ({ sigma, noise }) => Math.log(1 / 2) + logScalePrior(sigma) + logScalePrior(noise),

  drawPrior: (random) => ({
    phi: 2 * random.uniform() - 1,
    sigma: 0.5 * Math.exp(0.5 * random.normal()),
    noise: 0.5 * Math.exp(0.5 * random.normal()),
  }),

  logLikelihood: ({ phi, sigma, noise }, { data: { y }, particles, random }) =>
    particleFilter(
      {
        steps: y.length,
        initial: () => (sigma / Math.sqrt(1 - phi ** 2)) * random.normal(),
        transition: (x) => phi * x + sigma * random.normal(),
        logObservation: (x, t) => (Number.isNaN(y[t]) ? 0 : logNormal(y[t] - x, noise)),
      },
      { particles, random },
    ),
});
