import { logEstimate } from '../../../src/diagnostics/evidence.js';
import { drawCovariancePrior } from '../../../src/populations/normal/prior.js';
import { loadModel } from '../../../src/model-file/load.js';
import { normalise } from '../../../src/numerics/log-sum.js';
import { Random } from '../../../src/numerics/random.js';

/** A likelihood of 1, under a prior with a covariate and two blocks, one of them not adjacent. */
export const flatModel = () =>
  loadModel({
    family: {
      name: 'flat',
      effects: { a: 'identity', b: 'identity', c: 'identity' },
      outcomes: ['y'],
      logLikelihood: () => 0,
    },
    data: [-1, 0.5, 1].map((age, subject) => ({ subject, age, y: 0 })),
    groups: { a: '~ numeric(age)' },
    covariance: [['a', 'c'], ['b']],
    priors: { mu: { b: { mean: 1, sd: 0.5 } }, covariance: { df: 5, scale: 1.5 } },
  });

export const NOISE = 0.25;

export const normalData = (() => {
  const random = new Random(['normal data']);
  return Array.from({ length: 10 }, (_, j) => {
    const shared = random.normal();
    const [x, y] = [0.5 + shared, -0.5 + 0.5 * shared].map((mean) => mean + 0.7 * random.normal());
    return { subject: `s${j + 1}`, x: Number(x.toFixed(2)), y: Number(y.toFixed(2)) };
  });
})();

/** Each subject's (x, y) is its effects (a, b) plus noise of variance ¼. */
export const normalKeys = {
  family: {
    name: 'normal',
    effects: { a: 'identity', b: 'identity' },
    outcomes: ['x', 'y'],
    logLikelihood: ({ x, y }, { a, b }) =>
      -((x[0] - a) ** 2 + (y[0] - b) ** 2) / (2 * NOISE) - Math.log(2 * Math.PI * NOISE),
  },
  data: normalData,
};

export const normalModel = () => loadModel(normalKeys);

function logBivariate(x, y, [xx, xy, yy]) {
  const determinant = xx * yy - xy * xy;
  const squared = (x * x * yy - 2 * x * y * xy + y * y * xx) / determinant;
  return -squared / 2 - Math.log(2 * Math.PI * Math.sqrt(determinant));
}

/** The effects and μ integrate out in closed form, and Σ by plain draws from its prior. */
export function normalTruth() {
  const count = normalData.length;
  const [meanX, meanY] = ['x', 'y'].map((k) =>
    normalData.reduce((s, row) => s + row[k] / count, 0),
  );
  const random = new Random(['truth']);
  const covariances = Array.from({ length: 100_000 }, () =>
    drawCovariancePrior({ df: 2, scales: [1, 1], blocks: [[0, 1]] }, random),
  );
  const logLikelihoods = covariances.map(([aa, ab, , bb]) => {
    const own = [aa + NOISE, ab, bb + NOISE];
    const ofMean = own.map((value) => value / count);
    const withPrior = [ofMean[0] + 1, ofMean[1], ofMean[2] + 1];
    return normalData.reduce(
      (sum, { x, y }) => sum + logBivariate(x - meanX, y - meanY, own),
      logBivariate(meanX, meanY, withPrior) - logBivariate(0, 0, ofMean),
    );
  });
  const weights = normalise(logLikelihoods);
  return {
    ...logEstimate(logLikelihoods),
    expectation: (of) => covariances.reduce((sum, sigma, i) => sum + weights[i] * of(sigma), 0),
  };
}
