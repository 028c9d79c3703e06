/**
 * How many blocks a run draws. Each stage's length is fixed from the blocks before it, so neither
 * the clock nor the number of threads has a say.
 */

import type { LogEstimate } from '../diagnostics/evidence.js';
import { LEAST_BLOCKS, type WeightDiagnostics, weightConcerns } from '../diagnostics/verdict.js';

export type Standing = LogEstimate & WeightDiagnostics;

export interface Goal {
  targetError: number;
  /** The most blocks that the run may hold. */
  limit: number;
  /** True if a time limit ends the run, so that it need not give up by itself. */
  timed: boolean;
}

/** The blocks at which the error should meet the target, with a margin for its own noise. */
export function projectedBlocks(standing: Standing, targetError: number, margin: number): number {
  return Math.ceil(margin * standing.blocks * (standing.standardError / targetError) ** 2);
}

function hopeless(standing: Standing, { targetError, limit, timed }: Goal): boolean {
  const { blocks, paretoK, effectiveSampleSize } = standing;
  if (timed) return false;
  if (blocks < 1024) return blocks >= 96 && effectiveSampleSize < 2;
  if (projectedBlocks(standing, targetError, 1) > 8 * limit) return true;
  // With so heavy a tail the error hardly falls, whatever the projection says.
  const k = paretoK ?? Infinity;
  return k > 1 || effectiveSampleSize < 25 || (blocks >= 4096 && k > 0.7);
}

/**
 * Returns a rule that is asked after each stage for the run's next length in blocks. It answers
 * with the present length to stop.
 */
export function stoppingRule(goal: Goal): (standing: Standing) => number {
  let metAt: number | undefined;
  return (standing) => {
    const { blocks } = standing;
    if (blocks < LEAST_BLOCKS) return LEAST_BLOCKS;
    if (standing.standardError <= goal.targetError) {
      metAt ??= blocks;
      if (weightConcerns(standing).length === 0) return blocks;
      // More draws mend a small effective size, and a Pareto k that is high by chance.
      return Math.max(blocks, Math.min(2 * blocks, 4 * metAt, goal.limit));
    }
    if (hopeless(standing, goal)) return blocks;
    // Short steps would let a run stop whenever its error dips by luck; long ones would trust an
    // error that one large weight has inflated.
    const projected = projectedBlocks(standing, goal.targetError, 1.1);
    return Math.min(
      Math.max(projected, Math.ceil(1.2 * blocks)),
      Math.ceil(1.6 * blocks),
      goal.limit,
    );
  };
}
