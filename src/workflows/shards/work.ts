import { InputError } from '../../errors.js';
import { drawBlocks } from '../../is2/sample.js';
import { blocksForDraws, drawCount } from '../../is2/summary.js';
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
import { FIRST_NEW_INDEX } from '../storage/format-1.js';
import { DamagedFileError, writePack } from '../storage/pack.js';
import {
  blockRange,
  checkSeed,
  codeHash,
  type Plan,
  plannedDraws,
  readPlan,
  readShard,
  type Shard,
  shardFile,
} from './folder.js';
import { readRemade, remake, writeRemade } from './remake.js';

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
    const stored = readShard(file, plan);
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
async function computeShard(
  folder: string,
  plan: Plan,
  options: WorkOptions,
  earlier?: Shard,
): Promise<Shard> {
  const clock = startClock(performance.now(), options.maxTime);
  const { shard } = options;
  const { model, settings, adaptation: planned, attempt: name } = plan.preparation;
  const draws = plannedDraws(plan, shard);
  if ((codeHash(plan.preparation) ?? plan.code) !== plan.code) {
    throw new InputError(
      `${model.resolved.family} has changed since the plan. Undo that, or plan again.`,
    );
  }
  const checkpoint = checkpointOf(plan, options);
  const work = expectedWork(model, { ...settings, draws });
  try {
    return await withTimedPool(model, options, work, clock, async (pool) => {
      const context = { model, settings, options, pool, ...clock };
      const stored = await checkpoint.adaptation(name, async (memory) => {
        const known = plan.outdated ? readRemade(folder, plan, options) : planned;
        if (known) return known;
        const remade = await remake(plan, context, memory);
        if (!remade.details.hurried) writeRemade(folder, plan, remade);
        return remade;
      });
      const { tally, source } = attemptFrom(
        context,
        { name, method: settings.method, label: `Shard ${shard}` },
        {
          ...stored,
          // New proposals may need more blocks for the planned draws, so each shard gets room for them.
          firstIndex: plan.outdated ? (shard + 1) * FIRST_NEW_INDEX : blockRange(plan, shard)[0],
          kept: (earlier ?? checkpoint.kept(name))?.blocks,
        },
      );
      await drawBlocks(tally, source, blocksForDraws(tally, draws));
      if (tally.blocks.length === 0) throw noBlockInTime(clock);
      prune(tally);
      const { info, threads } = pool;
      const seconds = clock.seconds() + (earlier?.seconds ?? 0);
      return { plan: plan.id, index: shard, blocks: tally.blocks, info, threads, seconds };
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
  const isComplete = (one: Shard): boolean => drawCount(one) >= plannedDraws(plan, shard);
  let stored = storedShard(file, plan, options);
  const skipped = stored !== undefined && isComplete(stored);
  if (!stored || !skipped) {
    prepareOutput(file);
    stored = await computeShard(folder, plan, options, stored);
    writePack(file, 'shard', stored);
  }
  return {
    formatVersion: FORMAT_VERSION,
    kind: 'shard',
    shard,
    shards,
    file,
    blocks: stored.blocks.length,
    draws: drawCount(stored),
    complete: isComplete(stored),
    skipped,
  };
}
