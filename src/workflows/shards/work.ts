import { InputError } from '../../errors.js';
import { drawBlocks } from '../../is2/sample.js';
import { prune } from '../../is2/tally.js';
import { join } from '../../node/paths.js';
import type { ComputeOptions } from '../../node/threads/pool.js';
import { attemptFrom } from '../estimate/attempt.js';
import { noBlockInTime, startClock, withTimedPool } from '../estimate/clock.js';
import { expectedWork } from '../estimate/context.js';
import { checkOptions } from '../estimate/options.js';
import type { Observer } from '../progress.js';
import { FORMAT_VERSION } from '../result/result.js';
import { type Checkpoint, noCheckpoint, openCheckpoint } from '../storage/checkpoint.js';
import { exists, prepareOutput } from '../../node/files.js';
import { DamagedFileError, readPack, writePack } from '../storage/pack.js';
import {
  blockRange,
  checkSeed,
  codeHash,
  type Plan,
  readPlan,
  type Shard,
  shardFile,
} from './folder.js';

export interface WorkOptions extends ComputeOptions, Observer {
  /** Counts from 0. */
  shard: number;
  /** A folder to save progress in, and to resume from. Shards may share it. */
  checkpoint?: string;
  /** If given, it must be the plan's. */
  seed?: number;
  /** Stop after this many seconds, and store the blocks that there are. A later call goes on. */
  maxTime?: number;
}

export interface ShardSummary {
  formatVersion: 1;
  kind: 'shard';
  shard: number;
  shards: number;
  file: string;
  blocks: number;
  draws: number;
  /** False if the time limit left some of its blocks undrawn. */
  complete: boolean;
  /** True if the shard was already stored, so that nothing was computed. */
  skipped: boolean;
}

function storedShard(
  file: string,
  plan: Plan,
  { shard, onNotice }: WorkOptions,
): Shard | undefined {
  if (!exists(file)) return undefined;
  try {
    const stored = readPack<Shard>(file, 'shard');
    if (stored.plan === plan.id && stored.index === shard) return stored;
    onNotice?.(`${file} is not shard ${shard} of this plan, and is replaced.`);
  } catch (error) {
    if (!(error instanceof DamagedFileError)) throw error;
    onNotice?.(`${error.message} It is computed again.`);
  }
  return undefined;
}

function checkpointOf(plan: Plan, { checkpoint, shard, onNotice }: WorkOptions): Checkpoint {
  if (checkpoint === undefined) return noCheckpoint;
  const identity = { digest: '', fingerprint: '', model: {}, options: { 'the plan': plan.id } };
  return openCheckpoint(join(checkpoint, `shard-${shard}`), identity, (message) =>
    onNotice?.(message),
  );
}

/** @param earlier What a call that ran out of time stored. */
async function computeShard(plan: Plan, options: WorkOptions, earlier?: Shard): Promise<Shard> {
  const clock = startClock(performance.now(), options.maxTime);
  const { model, settings, adaptation, attempt: name } = plan.preparation;
  const [first, end] = blockRange(plan, options.shard);
  if ((codeHash(plan.preparation) ?? plan.code) !== plan.code) {
    throw new InputError(
      `${model.resolved.family} has changed since the plan. Undo that, or plan again.`,
    );
  }
  const checkpoint = checkpointOf(plan, options);
  const { store } = await checkpoint.adaptation(name, async () => adaptation);
  const share = { ...settings, draws: (end - first) * adaptation.drawsPerBlock };
  const recall: typeof store.recall = (index) =>
    earlier?.blocks[index - first] ?? store.recall(index);
  try {
    return await withTimedPool(model, options, expectedWork(model, share), clock, async (pool) => {
      const { tally, source } = attemptFrom(
        { model, settings, options, pool, ...clock },
        { name, method: settings.method, label: `Shard ${options.shard}` },
        { adaptation, store: { ...store, recall } },
      );
      await drawBlocks(tally, source, end, first);
      if (tally.blocks.length === 0) throw noBlockInTime(clock);
      prune(tally);
      const { info, threads } = pool;
      const seconds = clock.seconds() + (earlier?.seconds ?? 0);
      return { plan: plan.id, index: options.shard, blocks: tally.blocks, info, threads, seconds };
    });
  } finally {
    checkpoint.flush();
  }
}

/** Computes and stores one shard of a plan. It needs neither the model file nor the data. */
export async function work(folder: string, options: WorkOptions): Promise<ShardSummary> {
  checkOptions(options);
  const plan = readPlan(folder);
  checkSeed(plan, options.seed);
  const { shard } = options;
  const { shards } = plan;
  if (!(Number.isInteger(shard) && shard >= 0 && shard < shards)) {
    throw new InputError(`--shard must be from 0 to ${shards - 1} for this plan, but is ${shard}.`);
  }
  const file = shardFile(folder, shard);
  const [first, end] = blockRange(plan, shard);
  let stored = storedShard(file, plan, options);
  const skipped = stored?.blocks.length === end - first;
  if (!stored || !skipped) {
    prepareOutput(file);
    stored = await computeShard(plan, options, stored);
    writePack(file, 'shard', stored);
  }
  const blocks = stored.blocks.length;
  const draws = blocks * plan.preparation.adaptation.drawsPerBlock;
  return {
    formatVersion: FORMAT_VERSION,
    kind: 'shard',
    shard,
    shards,
    file,
    blocks,
    draws,
    complete: blocks === end - first,
    skipped,
  };
}
