/**
 * Checkpoints, plans and shards of format version 1 hold proposals that no method can read now. Their
 * finished blocks are still independent and unbiased estimates of the same evidence. So those are
 * kept, and the rest are drawn from proposals that are made again.
 */

import type { BlockSummary } from '../../is2/tally.js';
import type { Adaptation } from '../../is2/method.js';

/** New files go into this folder within the old one, whose own files are only ever read. */
export const NEW_FOLDER = 'format-2';

/** Above the index of any old block, so that new blocks draw from other random streams. */
export const FIRST_NEW_INDEX = 2 ** 20;

/** What an adaptation cost and what it warned of, without its proposals. */
export type KeptAdaptation = Omit<Adaptation<unknown>, 'frozen'>;

export interface KeptWork {
  adaptation: KeptAdaptation;
  blocks: BlockSummary[];
}

export const keptAdaptation = (stored: KeptAdaptation): Adaptation<undefined> => ({
  ...stored,
  frozen: undefined,
});

/** Old blocks do not record their size. */
export const keptBlocks = (
  blocks: BlockSummary[],
  { drawsPerBlock }: KeptAdaptation,
): BlockSummary[] => blocks.map((block) => ({ ...block, draws: drawsPerBlock }));

/** Blocks of both adaptations count, so the result answers for both. */
export function joinAdaptations(
  kept: KeptAdaptation,
  remade: Adaptation<unknown>,
): Adaptation<unknown> {
  return {
    ...remade,
    trialEvaluations: kept.trialEvaluations + remade.trialEvaluations,
    details: { ...remade.details, proposalsRemade: true },
    warnings: [...new Set([...kept.warnings, ...remade.warnings])],
    doubts: [...new Set([...(kept.doubts ?? []), ...(remade.doubts ?? [])])],
  };
}

export const remakingNotice = (what: string): string =>
  `The ${what} is from an earlier release, so its proposals are made again. Every finished block is kept.`;
