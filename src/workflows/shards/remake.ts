/** New proposals for a plan of format version 1, from the problem that the plan holds. */

import type { Adaptation } from '../../is2/method.js';
import { join } from '../../node/paths.js';
import { adapt, type DrawingContext } from '../estimate/attempt.js';
import type { Observer } from '../progress.js';
import { NEW_FOLDER, remakingNotice } from '../storage/format-1.js';
import { readIntactPack, writePack } from '../storage/pack.js';
import type { TaskMemory } from '../storage/tasks.js';
import { type Plan, plannedDraws } from './folder.js';

interface Remade {
  /** The id of the plan. */
  plan: string;
  adaptation: Adaptation<unknown>;
}

const remadeFile = (folder: string): string => join(folder, NEW_FOLDER, 'proposals.is2');

/** Those that an earlier shard made. */
export function readRemade(
  folder: string,
  plan: Plan,
  { onNotice }: Observer,
): Adaptation<unknown> | undefined {
  const stored = readIntactPack<Remade>(remadeFile(folder), 'proposals', (damage) =>
    onNotice?.(damage),
  );
  return stored?.contents.plan === plan.id ? stored.contents.adaptation : undefined;
}

/** Shards that start together each make their own. A block is unbiased whichever it comes from. */
export function writeRemade(folder: string, plan: Plan, adaptation: Adaptation<unknown>): void {
  writePack(remadeFile(folder), 'proposals', { plan: plan.id, adaptation } satisfies Remade);
}

export function remake(
  plan: Plan,
  context: DrawingContext,
  memory: TaskMemory,
): Promise<Adaptation<unknown>> {
  const { settings, attempt } = plan.preparation;
  context.options.onNotice?.(remakingNotice('plan'));
  return adapt(
    context,
    {
      ...settings.tuning,
      // A plan does not hold the draws that were given with --posterior.
      chains: undefined,
      ...(attempt.includes('-exact') && { compress: false }),
      name: attempt,
      label: 'Adapting',
      method: settings.method,
      effort: 'full',
      targetError: settings.targetSe,
      draws: plannedDraws(plan),
    },
    memory,
  );
}
