/** Each parameter's posterior and prior, in a few numbers. */

import { posteriorMoments } from '../../is2/summary.js';
import type { Tally } from '../../is2/tally.js';
import {
  column,
  type Moments,
  type WeightedDraws,
  weightedDistribution,
  weightedMoments,
  type Weighting,
} from '../../diagnostics/expectation.js';
import type { Model, Parameter, Scale } from '../../model-file/model.js';
import { Random } from '../../numerics/random.js';
import type { PosteriorSummary, Quantiles } from '../result/result.js';
import { quantileOfSorted } from './effects.js';

const PRIOR_DRAWS = 500;

/** JSON has no infinity, which the exponential of a very wide distribution can reach. */
const finite = (x: number): number =>
  Math.abs(x) < Infinity ? x : (x < 0 ? -1 : 1) * Number.MAX_VALUE;

function quantiles(quantile: (probability: number) => number): Quantiles {
  const [q05, q25, q50, q75, q95] = [0.05, 0.25, 0.5, 0.75, 0.95].map(quantile).map(finite);
  return { q05, q25, q50, q75, q95 };
}

/** A normal distribution's central 90% interval, in SDs. */
const NORMAL_WIDTH = 3.29;
/** An SD over this many times what the interval implies is the work of a few extreme draws. */
const HEAVY_TAIL = 1.5;

/**
 * @param values [draws]: one quantity at each draw of the sample.
 * @param moments From more draws than the sample has, if there are any.
 */
export function summariseColumn(
  sample: Weighting,
  values: Float64Array,
  scale: Scale,
  moments: Moments = weightedMoments(sample, values),
): PosteriorSummary {
  const distribution = weightedDistribution(sample, values);
  const points = quantiles(distribution.quantile);
  const heavyTailed = !(moments.sd <= (HEAVY_TAIL * (points.q95 - points.q05)) / NORMAL_WIDTH);
  return {
    scale,
    mean: finite(moments.mean),
    sd: finite(moments.sd),
    standardError: finite(moments.standardError),
    sdStandardError: finite(moments.sdStandardError),
    ...points,
    q05StandardError: finite(distribution.quantileError(0.05)),
    q50StandardError: finite(distribution.quantileError(0.5)),
    q95StandardError: finite(distribution.quantileError(0.95)),
    ...(heavyTailed && points.q95 > points.q05 && { heavyTailed }),
  };
}

export function posteriorSummaries(
  parameters: Parameter[],
  tally: Tally,
  sample: WeightedDraws,
): Record<string, PosteriorSummary> {
  const entries = posteriorMoments(tally).map((moments, p) => {
    const values = column(sample.values, parameters.length, p);
    return [parameters[p].name, summariseColumn(sample, values, parameters[p].scale, moments)];
  });
  return Object.fromEntries(entries);
}

/** Rough, since they are only for display. The stream is the same for every seed. */
export function priorSummaries(model: Model): Record<string, Quantiles> {
  if (!model.drawPrior) return {};
  const width = model.parameters.length;
  const random = new Random(['prior']);
  const values = new Float64Array(PRIOR_DRAWS * width);
  for (let i = 0; i < PRIOR_DRAWS; i++) values.set(model.drawPrior(random), i * width);
  const entries = model.parameters.map(({ name }, p) => {
    const sorted = column(values, width, p).sort();
    return [name, quantiles((probability) => quantileOfSorted(sorted, probability))];
  });
  return Object.fromEntries(entries);
}
