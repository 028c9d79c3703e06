/** Algorithm 1 in blocks: draw each from its own stream, and add them up in order. */

import type { Standing } from '../diagnostics/verdict.js';
import { unlessOutOfTime } from '../errors.js';
import { Random, type StreamKey } from '../numerics/random.js';
import type { Block } from './block.js';
import { type Goal, stoppingRule } from './stopping.js';
import { estimateOf, sdErrors, weightDiagnostics } from './summary.js';
import { addBlock, type BlockSummary, condense, type Tally } from './tally.js';

export interface BlockSource {
  /** Block i draws from the stream [...key, i]. */
  key: StreamKey;
  /** The index of the tally's first block, were it drawn here. The others count on from it. */
  firstIndex: number;
  draw(key: StreamKey): Promise<Block>;
  /** How many blocks to ask for at once. */
  width: number;
  /** A block that an earlier process drew. */
  recall(index: number): BlockSummary | undefined;
  remember(summary: BlockSummary): void;
  secondsLeft(): number;
  /** From asking for the last block to getting it. `drawBlocks` keeps it. */
  secondsToAnswer?: number;
  progress(done: number, total: number): void;
}

interface Request {
  index: number;
  recalled?: BlockSummary;
  drawn?: Promise<Block>;
  askedAt: number;
}

/**
 * Fills the tally up to `count` blocks. When time runs out it stops short and returns false, with
 * no block at all only if the first was cut off.
 */
export async function drawBlocks(
  tally: Tally,
  source: BlockSource,
  count: number,
): Promise<boolean> {
  const first = source.firstIndex;
  const end = first + count;
  const requests: Request[] = [];
  let next = first + tally.blocks.length;
  for (;;) {
    const { secondsToAnswer = 0 } = source;
    // Under a time limit, learn what a block takes before asking for many.
    const blind = secondsToAnswer === 0 && source.secondsLeft() < Infinity;
    const width = blind ? Math.ceil(source.width / 3) : source.width;
    for (; next < end && requests.length < width; next++) {
      const recalled = source.recall(next);
      if (!recalled && next > first && source.secondsLeft() <= secondsToAnswer) break;
      const drawn = recalled ? undefined : source.draw([...source.key, next]);
      // A failure is raised below, when its turn comes.
      drawn?.catch(() => {});
      requests.push({ index: next, recalled, drawn, askedAt: performance.now() });
    }
    const request = requests.shift();
    if (!request) return next >= end;
    const { index, recalled, drawn, askedAt } = request;
    if (recalled) addBlock(tally, recalled);
    if (drawn) {
      const random = new Random([...source.key, index, 'priority']);
      const block = await unlessOutOfTime(drawn);
      if (!block) return false;
      const summary = condense(tally, block, index, random);
      source.secondsToAnswer = (performance.now() - askedAt) / 1000;
      addBlock(tally, summary);
      source.remember(summary);
    }
    source.progress(tally.blocks.length, count);
  }
}

export const standingOf = (tally: Tally): Standing => ({
  ...estimateOf(tally),
  ...weightDiagnostics(tally),
});

/** Samples in stages until the target is met, is out of reach, or time runs out. */
export async function drawToTarget(
  tally: Tally,
  source: BlockSource,
  goal: Goal,
): Promise<'target' | 'limit' | 'time'> {
  const nextLength = stoppingRule(goal, () => sdErrors(tally));
  for (;;) {
    const standing = standingOf(tally);
    const length = nextLength(standing);
    if (length <= standing.blocks) {
      return standing.standardError <= goal.targetError ? 'target' : 'limit';
    }
    if (!(await drawBlocks(tally, source, length))) return 'time';
  }
}
