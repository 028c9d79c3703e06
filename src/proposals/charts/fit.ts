import type { Theta } from '../../populations/normal/prior.js';
import type { Structure } from '../../populations/normal/structure.js';
import { eigen, fromEigen } from '../../numerics/eigen.js';
import { addOuter, average, fromCholesky, concatenate, moments } from '../../numerics/linear.js';
import { spread } from '../../numerics/select.js';
import { logMixtureDensity, type Mixture } from '../mixture.js';
import { student, type Student, withDf } from '../student.js';
import { type Chart, type Charted, openChart } from './chart.js';

/** The mean of μ, and that of Σ on the scale of its matrix logarithm. */
export function centreOf(thetas: Theta[], size: number): Theta {
  const apply = (matrix: Float64Array, f: (x: number) => number): Float64Array => {
    const { values, vectors } = eigen(matrix, size);
    return fromEigen(vectors, values.map(f));
  };
  const logs = spread(thetas, 100).map(({ covariance }) =>
    apply(covariance, (x) => Math.log(Math.max(x, 1e-300))),
  );
  const covariance = apply(average(logs), Math.exp);
  return {
    mu: average(thetas.map(({ mu }) => mu)),
    covariance: covariance.map((value, i) => (thetas[0].covariance[i] ? value : 0)),
  };
}

/** Below ½, so that the proposal's tail towards a variance of 0 is heavier than any posterior's. */
const POWERS = [0, 0.1, 0.2, 0.3];
/** The sd of a log variance beyond which the separated chart is worth a try. */
const FUNNEL = 0.6;

/** For each variance, the power that makes it most nearly normal; null if none is in a funnel. */
function funnelPowers(thetas: Theta[], size: number): number[] | null {
  const variance = (values: Float64Array): number => moments(values, 1).covariance[0];
  const logs = Array.from({ length: size }, (_, d) => {
    const values = Float64Array.from(spread(thetas, 2000), ({ covariance }) =>
      Math.log(covariance[d * size + d]),
    );
    const [mean] = moments(values, 1).mean;
    return values.map((value) => value - mean);
  });
  if (logs.every((values) => variance(values) < FUNNEL ** 2)) return null;
  return logs.map((values) => {
    const spreads = POWERS.map((power) =>
      variance(power ? values.map((x) => Math.expm1(power * x) / power) : values),
    );
    return POWERS[spreads.indexOf(Math.min(...spreads))];
  });
}

/** A body that is nearly normal, and a tenth with heavy tails. */
const BODY_DF = 40;
const TAIL_DF = 6;
/** How far correlations are pulled to 0, since most of those seen in short chains are noise. */
const SHRINKAGES = [0, 0.1, 0.25, 0.5];

/**
 * Posteriors are skewed towards a narrow Σ, where the largest weights lie. This is the body, moved
 * and stretched towards the narrowest eighth of the draws.
 */
function narrowSide(
  body: Student,
  draws: Charted[],
  narrowness: (theta: Theta) => number,
): Student {
  const size = body.mean.length;
  const ranked = draws
    .map(({ theta, coordinates }) => ({ coordinates, rank: narrowness(theta) }))
    .sort((a, b) => b.rank - a.rank);
  const mean = average(
    ranked.slice(0, Math.ceil(ranked.length / 8)).map(({ coordinates }) => coordinates),
  );
  const scale = fromCholesky(body.lower, size);
  addOuter(
    scale,
    mean.map((value, i) => value - body.mean[i]),
    0.25,
  );
  return student(mean, scale, BODY_DF);
}

/** The chart and the t mixture in it that give the held-out draws the highest density. */
export function fitCharted(
  structure: Structure,
  draws: {
    thetas: Theta[];
    heldOut: Theta[];
    centre: Float64Array;
    noise: Float64Array;
    narrowness(theta: Theta): number;
  },
): { chart: Chart; mixture: Mixture } {
  const { thetas, heldOut, centre, noise } = draws;
  const { covariance: unit } = centreOf(thetas, structure.effects);
  const dimension = centre.length + structure.pairs.length;
  const fits = [...new Set([null, funnelPowers(thetas, structure.effects)])].flatMap((powers) => {
    const chart = { centre, unit, noise, powers };
    const { fromTheta } = openChart(structure, chart);
    const [fitted, tested] = [thetas, heldOut].map((set): Charted[] =>
      set.map(fromTheta).filter(({ logJacobian }) => !Number.isNaN(logJacobian)),
    );
    const { mean, covariance } = moments(
      concatenate(fitted.map(({ coordinates }) => coordinates)),
      dimension,
    );
    return SHRINKAGES.map((shrinkage) => {
      const scale = covariance.map((value, i) =>
        i % (dimension + 1) ? (1 - shrinkage) * value : value,
      );
      const body = student(mean, scale, BODY_DF);
      const mixture = {
        weights: Float64Array.of(0.9, 0.1),
        components: [body, withDf(body, TAIL_DF)],
      };
      const score = tested.reduce(
        (sum, { coordinates, logJacobian }) =>
          sum + logMixtureDensity(mixture, coordinates) - logJacobian,
        0,
      );
      return { chart, mixture, fitted, score: score / tested.length };
    });
  });
  const { chart, mixture, fitted } = fits.reduce((best, fit) =>
    fit.score > best.score ? fit : best,
  );

  const [body, tail] = mixture.components;
  const squeezed = narrowSide(body, fitted, draws.narrowness);
  return {
    chart,
    mixture: { weights: Float64Array.of(0.55, 0.35, 0.1), components: [body, squeezed, tail] },
  };
}
