/** What a tally says: the estimate, its diagnostics, and the posterior. */

import {
  runningEstimate,
  type RunningPoint,
  tailCurve,
  type TailPoint,
} from '../diagnostics/curves.js';
import {
  bootstrapLogEstimate,
  logEstimate,
  type LogEstimate,
  weighBySize,
} from '../diagnostics/evidence.js';
import {
  errorOverBlocks,
  type Mean,
  type Moments,
  type WeightedDraws,
  weightedMoments,
} from '../diagnostics/expectation.js';
import { fitParetoTail, tailError } from '../diagnostics/pareto.js';
import { type Diagnostics, LEAST_BLOCKS, type WeightDiagnostics } from '../diagnostics/verdict.js';
import { largest, normalise } from '../numerics/log-sum.js';
import type { Random } from '../numerics/random.js';
import { priorityThreshold, tailLogWeights, type Tally } from './tally.js';

const logMeans = ({ blocks }: Tally): Float64Array =>
  new Float64Array(blocks.map(({ logMean }) => logMean));

const sizes = ({ blocks }: Tally): number[] => blocks.map(({ draws }) => draws);

/** [blocks]: each one's share of the total weight. */
const sharesOf = (tally: Tally): Float64Array =>
  normalise(weighBySize(logMeans(tally), sizes(tally)));

export const drawCount = ({ blocks }: Pick<Tally, 'blocks'>): number =>
  blocks.reduce((sum, { draws }) => sum + draws, 0);

/** The blocks that the tally will have once it holds at least so many draws. */
export const blocksForDraws = (tally: Tally, draws: number): number =>
  tally.blocks.length + Math.max(0, Math.ceil((draws - drawCount(tally)) / tally.drawsPerBlock));

function effectiveSampleSize({ blocks }: Tally, shares: Float64Array): number {
  const squares = blocks.reduce((sum, block, b) => sum + shares[b] ** 2 * block.concentration, 0);
  return squares > 0 ? 1 / squares : 0;
}

function samplingEstimate(tally: Tally): LogEstimate {
  const estimate = logEstimate(logMeans(tally), sizes(tally));
  if (tally.blocks.length >= LEAST_BLOCKS) return estimate;
  // A few blocks can lie close together by luck, so the error for independent draws is a floor.
  const size = Math.max(1, effectiveSampleSize(tally, sharesOf(tally)));
  const floor = Math.sqrt(Math.max(0, 1 / size - 1 / Math.max(1, drawCount(tally))));
  return { ...estimate, standardError: Math.max(estimate.standardError, floor) };
}

function tailOf(tally: Tally): { paretoK: number | null; tailError: number } {
  const logWeights = tailLogWeights(tally);
  const tail = fitParetoTail(logWeights, drawCount(tally));
  if (!tail) return { paretoK: null, tailError: 0 };
  const logTotal = samplingEstimate(tally).logMarginalLikelihood + Math.log(drawCount(tally));
  return { paretoK: tail.k, tailError: tailError(tail, Math.exp(largest(logWeights) - logTotal)) };
}

/** Each subject's own evidence, where subjects are independent. */
export function subjectEstimates(tally: Tally): LogEstimate[] | undefined {
  const first = tally.blocks[0]?.subjectLogMeans;
  const own = (j: number): number[] =>
    tally.blocks.map(({ subjectLogMeans }) => subjectLogMeans![j]);
  return first && Array.from(first, (_, j) => logEstimate(own(j), sizes(tally)));
}

const sumOf = (a: LogEstimate, b: LogEstimate): LogEstimate => ({
  logMarginalLikelihood: a.logMarginalLikelihood + b.logMarginalLikelihood,
  standardError: Math.hypot(a.standardError, b.standardError),
});

/** Its error is that of the blocks, together with an allowance for weights that were not drawn. */
export function estimateOf(tally: Tally): LogEstimate {
  // A product of means is unbiased too, and varies less than the mean of the products.
  const estimate = subjectEstimates(tally)?.reduce(sumOf) ?? samplingEstimate(tally);
  return {
    ...estimate,
    standardError: Math.hypot(estimate.standardError, tailOf(tally).tailError),
  };
}

export function weightDiagnostics(tally: Tally): WeightDiagnostics {
  const shares = sharesOf(tally);
  return {
    ...tailOf(tally),
    effectiveSampleSize: effectiveSampleSize(tally, shares),
    blocks: shares.length,
    largestBlockShare: largest(shares),
  };
}

export function diagnose(tally: Tally, random: Random): Diagnostics {
  const shares = sharesOf(tally);
  const bootstrap = bootstrapLogEstimate(logMeans(tally), random, sizes(tally));
  const variance = tally.blocks.reduce(
    (sum, block, b) => sum + shares[b] * block.logLikelihoodVariance,
    0,
  );
  return {
    ...weightDiagnostics(tally),
    logLikelihoodVariance: Number.isFinite(variance) ? variance : null,
    bootstrapStandardError: bootstrap.standardError,
    bootstrapBias: bootstrap.bias,
  };
}

export function curvesOf(tally: Tally): { running: RunningPoint[]; tail: TailPoint[] } {
  const logWeights = tailLogWeights(tally);
  const tail = fitParetoTail(logWeights, drawCount(tally));
  const top = Math.exp(largest(logWeights) - estimateOf(tally).logMarginalLikelihood);
  return {
    running: runningEstimate(logMeans(tally), sizes(tally)),
    tail: tail ? tailCurve(tail, drawCount(tally), top) : [],
  };
}

/** The mean of the blocks' approximation errors; nothing if no block has one. */
export function approximationOf({ blocks }: Tally): Mean | undefined {
  const errors = blocks.flatMap(({ approximationError }) => approximationError ?? []);
  if (errors.length === 0) return undefined;
  const mean = errors.reduce((sum, error) => sum + error, 0) / errors.length;
  const residuals = new Float64Array(errors.map((error) => (error - mean) / errors.length));
  return { mean, standardError: errorOverBlocks(residuals) };
}

/** Of each parameter, from every draw of the run. */
export function posteriorMoments(tally: Tally): Moments[] {
  const shares = sharesOf(tally);
  const blocks = Int32Array.from(shares.keys());
  const weighting = { weights: shares, blocks, blockCount: shares.length };
  return Array.from({ length: tally.parameters }, (_, p) =>
    weightedMoments(
      weighting,
      tally.blocks.map(({ means }) => means[p]),
      tally.blocks.map(({ variances }) => variances[p]),
    ),
  );
}

/**
 * The relative errors of those posterior SDs that more draws would mend, rising. With n effective
 * draws the error is √((kurtosis − 1) / 4n), so those with a kurtosis over 25 are left out.
 */
export function sdErrors(tally: Tally): Float64Array {
  const most = 2.5 / Math.sqrt(effectiveSampleSize(tally, sharesOf(tally)));
  return Float64Array.from(
    posteriorMoments(tally),
    ({ sd, sdStandardError }) => sdStandardError / sd,
  )
    .filter((error) => error < most)
    .sort();
}

/** The draws of highest priority. Raising their weights to the threshold keeps sums unbiased. */
export function posteriorSample(tally: Tally): WeightedDraws {
  const { parameters } = tally;
  const threshold = priorityThreshold(tally);
  const rows: Float64Array[] = [];
  const blocks: number[] = [];
  tally.blocks.forEach(({ candidates }, block) => {
    for (let at = 0; at < candidates.length; at += parameters + 2) {
      if (candidates[at] <= threshold) continue;
      rows.push(candidates.subarray(at, at + parameters + 2));
      blocks.push(block);
    }
  });
  const values = new Float64Array(rows.length * parameters);
  rows.forEach((row, i) => values.set(row.subarray(2), i * parameters));
  return {
    values,
    weights: normalise(rows.map((row) => Math.max(row[1], threshold))),
    blocks: new Int32Array(blocks),
    blockCount: tally.blocks.length,
  };
}
