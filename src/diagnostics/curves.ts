/** A few points that show how an estimate settled and what its largest weights look like. */

import { type LogEstimate, logEstimate } from './evidence.js';
import { paretoQuantile, type ParetoTail } from './pareto.js';

export interface RunningPoint extends LogEstimate {
  draws: number;
}

export interface TailPoint {
  /** The share of all draws whose weight is larger. */
  exceedance: number;
  /** As a multiple of the mean weight. */
  weight: number;
  /** What the Pareto fit expects there. */
  fitted: number;
}

const POINTS = 48;

const distinct = (position: (step: number) => number): number[] => [
  ...new Set(Array.from({ length: POINTS + 1 }, (_, i) => Math.round(position(i / POINTS)))),
];

export function runningEstimate(blockLogMeans: Float64Array, sizes: number[]): RunningPoint[] {
  return distinct((step) => step * blockLogMeans.length)
    .filter((blocks) => blocks >= 2)
    .map((blocks) => ({
      draws: sizes.slice(0, blocks).reduce((sum, size) => sum + size, 0),
      ...logEstimate(blockLogMeans.subarray(0, blocks), sizes.slice(0, blocks)),
    }))
    .filter((point) => point.logMarginalLikelihood > -Infinity);
}

/** From the largest weight down, evenly in log rank. `largest` is a multiple of the mean weight. */
export function tailCurve(tail: ParetoTail, draws: number, largest: number): TailPoint[] {
  const { length } = tail.weights;
  return distinct((step) => length ** step).map((rank) => ({
    exceedance: (rank - 0.5) / draws,
    weight: largest * tail.weights[length - rank],
    fitted: Math.min(largest * paretoQuantile(tail, (rank - 0.5) / length), Number.MAX_VALUE),
  }));
}
