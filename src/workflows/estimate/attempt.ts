/** One adaptation together with the blocks drawn from it. A run has its own and its checks'. */

import type { BlockSource } from '../../is2/sample.js';
import { estimateOf } from '../../is2/summary.js';
import { addBlock, type BlockSummary, emptyTally, type Tally } from '../../is2/tally.js';
import type { Adaptation, AdaptSettings } from '../../is2/method.js';
import type { Model } from '../../model-file/model.js';
import { findMethod, type MethodName } from '../../recipes/index.js';
import type { BlockStore } from '../storage/checkpoint.js';
import {
  FIRST_NEW_INDEX,
  joinAdaptations,
  type KeptAdaptation,
  remakingNotice,
} from '../storage/format-1.js';
import type { TaskMemory } from '../storage/tasks.js';
import { adaptationTimer } from './clock.js';
import type { RunContext } from './context.js';

export interface AttemptSpec extends Omit<
  AdaptSettings,
  'name' | 'key' | 'hurry' | 'remember' | 'progress'
> {
  /** Names its random streams and its checkpoint files. */
  name: string;
  method: MethodName;
  /** What its progress is shown as. Without it, nothing is shown. */
  label?: string;
  /** True leaves out the blocks that a checkpoint holds from earlier proposals. */
  onlyNewBlocks?: boolean;
}

export interface Attempt {
  spec: AttemptSpec;
  adaptation: Adaptation<unknown>;
  tally: Tally;
  source: BlockSource;
  /** The draws of each block that came from the checkpoint, by its index. */
  resumed: Map<number, number>;
}

/** Enough to judge an attempt by, though not to draw from it. */
export type FinishedAttempt = Pick<Attempt, 'spec' | 'tally'> & { adaptation: KeptAdaptation };

/** What a plan's shard has too. */
export type DrawingContext = Pick<RunContext, 'settings' | 'options' | 'pool' | 'secondsLeft'> & {
  model: Pick<Model, 'name' | 'parameters' | 'problem'>;
};

export async function adapt(
  { model, settings: { seed }, pool, options, secondsLeft }: DrawingContext,
  spec: AttemptSpec,
  memory: TaskMemory,
): Promise<Adaptation<unknown>> {
  const { name, method, label, ...settings } = spec;
  const isLate = adaptationTimer(secondsLeft);
  let hurried = false;
  const workers = pool.of(method);
  const run: typeof workers.run = (task, input) =>
    memory([task, input], () => workers.run(task, input));
  const adaptation = await findMethod(model.problem, method).adapt(
    { run },
    {
      ...settings,
      name: model.name,
      key: [seed, 'adapt', name],
      hurry: () => (hurried = isLate()),
      // The settings may change between the runs of one checkpoint. A round that was cut short is not
      // what a run with more time would want.
      remember: (round, compute) => memory([round, settings], compute, () => !hurried),
      progress: (stage) => label && options.onProgress?.({ stage: 'Adapting', detail: stage }),
    },
  );
  return hurried ? { ...adaptation, details: { ...adaptation.details, hurried } } : adaptation;
}

export async function startAttempt(context: RunContext, spec: AttemptSpec): Promise<Attempt> {
  const { checkpoint, options } = context;
  const kept = spec.onlyNewBlocks ? undefined : checkpoint.kept(spec.name);
  const { adaptation, store } = await checkpoint.adaptation(spec.name, (memory) => {
    if (kept) options.onNotice?.(remakingNotice('checkpoint'));
    return adapt(context, spec, memory);
  });
  return attemptFrom(context, spec, {
    adaptation: kept ? joinAdaptations(kept.adaptation, adaptation) : adaptation,
    store,
    firstIndex: kept ? FIRST_NEW_INDEX : 0,
    kept: kept?.blocks,
  });
}

interface Start {
  adaptation: Adaptation<unknown>;
  store: BlockStore;
  firstIndex: number;
  /** Blocks that are finished already, from these proposals or earlier ones. */
  kept?: BlockSummary[];
}

/** Ready to draw from proposals that are already frozen. */
export function attemptFrom<Spec extends Pick<AttemptSpec, 'name' | 'method' | 'label'>>(
  { model, settings: { seed }, options, pool, secondsLeft }: DrawingContext,
  spec: Spec,
  { adaptation, store, firstIndex, kept = [] }: Start,
): Omit<Attempt, 'spec'> & { spec: Spec } {
  const { name, method, label } = spec;
  const workers = pool.of(method);
  const tally = emptyTally(model.parameters.length, adaptation.drawsPerBlock);
  for (const block of kept) addBlock(tally, block);
  const resumed = new Map(kept.map(({ index, draws }) => [index, draws]));
  let detail: string | undefined;
  let shownAt = -Infinity;
  const source: BlockSource = {
    key: name === 'main' ? [seed, 'block'] : [seed, name, 'block'],
    firstIndex,
    draw: (key) => workers.run('block', { frozen: adaptation.frozen, key }),
    width: pool.width,
    recall(index) {
      const summary = store.recall(index);
      if (summary) resumed.set(index, summary.draws);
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
  return { spec, adaptation, tally, source, resumed };
}

/** The blocks that a checkpoint holds from earlier proposals, with no new adaptation. */
export function keptAttempt(
  { checkpoint, model }: RunContext,
  spec: AttemptSpec,
): FinishedAttempt | undefined {
  const kept = checkpoint.kept(spec.name);
  if (!kept) return undefined;
  const tally = emptyTally(model.parameters.length, kept.adaptation.drawsPerBlock);
  for (const block of kept.blocks) addBlock(tally, block);
  return { spec, adaptation: kept.adaptation, tally };
}

export function trialEvaluationsOf({ adaptation, tally }: FinishedAttempt): number {
  return tally.blocks.reduce(
    (sum, block) => sum + block.trialEvaluations,
    adaptation.trialEvaluations,
  );
}
