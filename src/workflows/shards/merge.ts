import { InputError } from '../../errors.js';
import { drawCount } from '../../is2/summary.js';
import { addBlock, emptyTally, type Tally } from '../../is2/tally.js';
import type { Adaptation } from '../../is2/method.js';
import { loadModel } from '../../model-file/load.js';
import type { Model } from '../../model-file/model.js';
import { withOutputs } from '../../node/files.js';
import { openPool, type Pool } from '../../node/threads/pool.js';
import { buildResult } from '../estimate/build-result.js';
import { checkOptions, type DrawsOptions } from '../estimate/options.js';
import type { Observer } from '../progress.js';
import { storing } from '../result/file.js';
import type { Result } from '../result/result.js';
import { joinAdaptations } from '../storage/format-1.js';
import { DamagedFileError } from '../storage/pack.js';
import { noMemory } from '../storage/tasks.js';
import {
  checkSeed,
  type Plan,
  plannedDraws,
  readPlan,
  readShard,
  type Shard,
  shardFiles,
} from './folder.js';
import { readRemade, remake } from './remake.js';

export interface MergeOptions extends DrawsOptions, Observer {
  /** A file for the result. */
  out?: string;
  threads?: number;
  /** If given, it must be the plan's. */
  seed?: number;
}

type ShardRecord = Omit<Shard, 'blocks'> & { file: string };

/** Such as 1,4-6, which `sbatch --array` takes as it is. */
function listRanges(indices: number[]): string {
  const starts = indices.filter((index, i) => indices[i - 1] !== index - 1);
  const ends = indices.filter((index, i) => indices[i + 1] !== index + 1);
  return starts.map((start, i) => (start === ends[i] ? start : `${start}-${ends[i]}`)).join(',');
}

/** Every fault is reported at once. Shards are read one at a time, so that memory stays small. */
function gather(folder: string, plan: Plan): { tally: Tally; records: ShardRecord[] } {
  const { model, adaptation } = plan.preparation;
  const tally = emptyTally(model.parameters.length, adaptation.drawsPerBlock);
  const records: ShardRecord[] = [];
  const faults: string[] = [];
  for (const file of shardFiles(folder)) {
    try {
      const { blocks, ...record } = readShard(file, plan);
      const twin = records[record.index];
      if (record.plan !== plan.id) {
        faults.push(`${file} is foreign: it belongs to another plan. Remove it.`);
      } else if (twin) {
        faults.push(
          `${file} and ${twin.file} are duplicates of shard ${record.index}. Remove one.`,
        );
      } else {
        records[record.index] = { ...record, file };
        for (const block of blocks) addBlock(tally, block);
      }
    } catch (error) {
      if (!(error instanceof DamagedFileError)) throw error;
      faults.push(`${error.message} Compute that shard again.`);
    }
  }
  const missing = Array.from({ length: plan.shards }, (_, i) => i).filter((i) => !records[i]);
  if (missing.length > 0) {
    const listed = missing.length <= 20 ? missing.join(', ') : listRanges(missing);
    faults.push(
      `${missing.length === 1 ? `Shard ${listed} is` : `Shards ${listed} are`} missing. ` +
        'Compute each with `is2 work DIR --shard I`.',
    );
  }
  if (faults.length > 0) throw new InputError([`Cannot merge ${folder}.`, ...faults].join('\n  '));
  tally.blocks.sort((a, b) => a.index - b.index);
  return { tally, records };
}

/** Posterior predictions are the one part of a result that needs the data file. */
async function predictorOf(
  { preparation }: Plan,
  { onNotice }: Observer,
): Promise<Model['predict'] | undefined> {
  try {
    const model = await loadModel(preparation.model.resolved);
    if (model.digest === preparation.model.digest) return (...args) => model.predict(...args);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  onNotice?.(
    'The data have moved or changed since the plan, so the result has no posterior predictions.',
  );
  return undefined;
}

/** An outdated plan needs new proposals here only to draw the subjects' effects. */
async function adaptationOf(
  folder: string,
  plan: Plan,
  pool: Pool,
  options: MergeOptions,
): Promise<Adaptation<unknown>> {
  const { adaptation, model, settings } = plan.preparation;
  if (!plan.outdated) return adaptation;
  let remade = readRemade(folder, plan, options);
  if (model.effects.length > 0)
    remade ??= await remake(
      plan,
      { model, settings, pool, options, secondsLeft: () => Infinity },
      noMemory,
    );
  return remade ? joinAdaptations(adaptation, remade) : adaptation;
}

/** The result of a plan whose shards are all done: that of one process with the same blocks. */
export function merge(folder: string, options: MergeOptions = {}): Promise<Result> {
  return storing(options.out, () =>
    withOutputs({ '--draws-out': options.drawsOut }, () => mergeShards(folder, options)),
  );
}

async function mergeShards(folder: string, options: MergeOptions): Promise<Result> {
  checkOptions(options);
  const plan = readPlan(folder);
  checkSeed(plan, options.seed);
  const { preparation } = plan;
  const { tally, records } = gather(folder, plan);
  const predict = await predictorOf(plan, options);
  // Only the subjects' effects are left to draw, which is never worth a GPU.
  const device = records[0].info.name === 'reference' ? 'reference' : 'cpu';
  const pool = await openPool(preparation.model, { ...options, device });
  try {
    const adaptation = await adaptationOf(folder, plan, pool, options);
    const result = await buildResult(
      { ...preparation, adaptation },
      {
        tally,
        stoppedBy: drawCount(tally) < plannedDraws(plan) ? 'time' : 'draws',
        resumedDraws: 0,
        pool,
        machine: records[0],
        predict,
        seconds: () => records.reduce((sum, { seconds }) => sum + seconds, plan.seconds),
        drawsOut: options.drawsOut,
        resample: options.resample,
      },
    );
    const devices = new Set(records.map(({ info }) => `${info.name} on ${info.hardware}`));
    Object.assign(result.run.details, {
      shards: plan.shards,
      shardDevices: [...devices].join('; '),
    });
    return result;
  } finally {
    pool.close();
  }
}
