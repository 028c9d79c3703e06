/**
 * How many blocks a run draws. Each stage's length is fixed from the blocks before it, so neither
 * the clock nor the number of threads has a say.
 */

import {
  HARMLESS_TAIL,
  LEAST_BLOCKS,
  LEAST_EFFECTIVE_SIZE,
  type Standing,
  verdictOf,
  weightConcerns,
} from '../diagnostics/verdict.js';

export interface Goal {
  targetError: number;
  /** The most blocks that the run may hold. */
  limit: number;
  /** True if a time limit ends the run, so that it need not give up by itself. */
  timed: boolean;
  /** What adapting and checking cost, in blocks. */
  overhead?: number;
}

/** A run whose weights are in doubt at its target grows by this factor, once. */
const SECOND_LOOK = 4;
/** The relative error to which posterior SDs are brought, unless the target is a rough one. */
const SD_ERROR = 0.03;

/** The blocks at which the error should meet the target, with a margin for its own noise. */
export function projectedBlocks(standing: Standing, targetError: number, margin: number): number {
  const { blocks, standardError, effectiveSampleSize } = standing;
  const forSize = LEAST_EFFECTIVE_SIZE / Math.max(1, effectiveSampleSize);
  return Math.ceil(margin * blocks * Math.max((standardError / targetError) ** 2, forSize));
}

function hopeless(standing: Standing, { targetError, limit, timed }: Goal): boolean {
  const { blocks, effectiveSampleSize } = standing;
  if (timed) return false;
  if (blocks < 1024) return blocks >= 96 && effectiveSampleSize < 2;
  if (projectedBlocks(standing, targetError, 1) > 8 * limit) return true;
  // With so heavy a tail the error hardly falls, whatever the projection says.
  const verdict = verdictOf(weightConcerns(standing));
  return verdict === 'unreliable' || (blocks >= 4096 && verdict === 'doubtful');
}

/**
 * The length at which the posterior SDs should have their precision, for at most a third of the run's
 * cost so far. The typical SD decides, since the largest of many rough errors is mostly noise.
 */
function blocksForSds(
  { blocks, tailError = 0 }: Standing,
  sdErrors: ArrayLike<number>,
  goal: Goal,
): number {
  // The tail's part of the error falls the most slowly, so more draws could turn the verdict.
  if (tailError > HARMLESS_TAIL) return blocks;
  const sdError = sdErrors[sdErrors.length >> 1] ?? 0;
  const wanted = Math.max(SD_ERROR, goal.targetError * (SD_ERROR / 0.05));
  const affordable = blocks + (blocks + (goal.overhead ?? 0)) / 3;
  return Math.floor(Math.min(blocks * (sdError / wanted) ** 2, affordable));
}

/**
 * Returns a rule that is asked after each stage for the run's next length in blocks. It answers
 * with the present length to stop.
 *
 * The verdict has one say, when the target is first met. A run that went on until its verdict passed
 * would pass by luck, and on just those draws that lack the rare large weights.
 *
 * @param sdErrors Gives the relative errors of the posterior SDs, rising.
 */
export function stoppingRule(
  goal: Goal,
  sdErrors: () => ArrayLike<number>,
): (standing: Standing) => number {
  let extended = false;
  return (standing) => {
    const { blocks } = standing;
    if (blocks < LEAST_BLOCKS) return LEAST_BLOCKS;
    if (projectedBlocks(standing, goal.targetError, 1) <= blocks) {
      if (extended) return blocks;
      extended = true;
      const inDoubt = weightConcerns(standing).length > 0;
      const length = inDoubt ? SECOND_LOOK * blocks : blocksForSds(standing, sdErrors(), goal);
      return Math.min(length, goal.limit);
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
