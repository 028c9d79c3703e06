/** One adaptation together with the blocks drawn from it. A run has its own and its checks'. */

import type { BlockSource } from '../../is2/sample.js';
import { estimateOf } from '../../is2/summary.js';
import { emptyTally, type Tally } from '../../is2/tally.js';
import type { Adaptation, AdaptSettings } from '../../methods/method.js';
import { findMethod, type MethodName } from '../methods.js';
import type { BlockStore } from '../storage/checkpoint.js';
import type { RunContext } from './context.js';

export interface AttemptSpec extends Omit<AdaptSettings, 'key' | 'hurry' | 'progress'> {
  /** Names its random streams and its checkpoint files. */
  name: string;
  method: MethodName;
  /** What its progress is shown as. Without it, nothing is shown. */
  label?: string;
}

export interface Attempt {
  spec: AttemptSpec;
  adaptation: Adaptation<unknown>;
  tally: Tally;
  source: BlockSource;
  /** Blocks that came from the checkpoint. */
  resumed: Set<number>;
}

export async function startAttempt(context: RunContext, spec: AttemptSpec): Promise<Attempt> {
  const { model, pool, options } = context;
  const { name, method, label, ...settings } = spec;
  const stored = await context.checkpoint.adaptation(name, async (memory) => {
    // Adapting may take half of the time that is left.
    const half = context.secondsLeft() / 2;
    let hurried = false;
    const crew = pool.of(method);
    const run: typeof crew.run = (task, input) =>
      memory([task, input], () => crew.run(task, input));
    const adaptation = await findMethod(model.problem, method).adapt(
      model,
      { run },
      {
        ...settings,
        key: [context.settings.seed, 'adapt', name],
        hurry: () => (hurried ||= context.secondsLeft() < Math.max(half, 0)),
        progress: (stage) => label && options.onProgress?.({ stage: 'Adapting', detail: stage }),
      },
    );
    return hurried ? { ...adaptation, details: { ...adaptation.details, hurried } } : adaptation;
  });
  return { spec, ...attemptFrom(context, spec, stored) };
}

type DrawingContext = Pick<RunContext, 'settings' | 'options' | 'pool' | 'secondsLeft'> & {
  model: Pick<RunContext['model'], 'parameters'>;
};

/** Ready to draw from proposals that are already frozen. */
export function attemptFrom(
  { model, settings: { seed }, options, pool, secondsLeft }: DrawingContext,
  { name, method, label }: Pick<AttemptSpec, 'name' | 'method' | 'label'>,
  { adaptation, store }: { adaptation: Adaptation<unknown>; store: BlockStore },
): Omit<Attempt, 'spec'> {
  const crew = pool.of(method);
  const tally = emptyTally(model.parameters.length, adaptation.drawsPerBlock);
  const resumed = new Set<number>();
  let detail: string | undefined;
  let shownAt = -Infinity;
  const source: BlockSource = {
    key: name === 'main' ? [seed, 'block'] : [seed, name, 'block'],
    draw: (key) => crew.run('block', { frozen: adaptation.frozen, key }),
    width: pool.width,
    recall(index) {
      const summary = store.recall(index);
      if (summary) resumed.add(index);
      return summary;
    },
    remember: store.remember,
    secondsLeft,
    progress(done, total) {
      if (!label || !options.onProgress) return;
      // The estimate so far takes a pass over all blocks.
      if (done >= 8 && performance.now() - shownAt > 250) {
        shownAt = performance.now();
        const { logMarginalLikelihood, standardError } = estimateOf(tally);
        detail = `${logMarginalLikelihood.toFixed(2)} ± ${standardError.toPrecision(2)}`;
      }
      options.onProgress({ stage: label, done, total, detail });
    },
  };
  return { adaptation, tally, source, resumed };
}

export function trialEvaluationsOf({
  adaptation,
  tally,
}: Pick<Attempt, 'adaptation' | 'tally'>): number {
  return tally.blocks.reduce(
    (sum, block) => sum + block.trialEvaluations,
    adaptation.trialEvaluations,
  );
}
