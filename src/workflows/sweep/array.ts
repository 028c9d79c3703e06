/** A sweep over many processes. */

import type { Keys } from '../../model-file/file.js';
import { withOutputs } from '../../node/files.js';
import { resolve } from '../../node/paths.js';
import {
  type ArrayOptions,
  checkArray,
  shardCount,
  shardFolder,
  shardOf,
  type ShardOptions,
  writeJobArray,
} from '../job-array.js';
import { evidenceOf, failedModels, openSweep, reasonOf } from './state.js';
import { folderOf, type SweepOptions } from './options.js';
import { firstPass } from './passes.js';
import { type Point, pointsOf, readSpace } from './space.js';
import type { FailedModel } from './summary.js';

export interface SweepShard {
  shard: number;
  /** The models whose results are now stored. */
  models: string[];
  failed: FailedModel[];
}

export interface SweepPlan {
  models: number;
  shards: number;
  /** Submits the array and the job that finishes the sweep. */
  script: string;
  warnings: string[];
}

const describe = (points: Point[]): string => `the space's ${points.length} models`;

/** The first pass over a stretch of the space, in which each model is the last one's neighbour. */
export async function sweepShard(
  input: string | Keys,
  options: SweepOptions & ShardOptions,
): Promise<SweepShard> {
  const folder = shardFolder(folderOf(options));
  const space = await readSpace(input, options);
  const points = pointsOf(space);
  const part = shardOf(points, options, describe(points));
  const state = await openSweep(space, folder, options, part);
  await firstPass(state);
  return {
    shard: options.shard,
    models: state.entries.filter(evidenceOf).map(({ name }) => name),
    failed: failedModels(space, state.entries),
  };
}

/** Writes a Slurm array for a space, and estimates nothing. */
export function planSweep(file: string, options: SweepOptions & ArrayOptions): Promise<SweepPlan> {
  return withOutputs({ '--out': options.out }, () => writeSweepJobs(file, options));
}

async function writeSweepJobs(
  file: string,
  options: SweepOptions & ArrayOptions,
): Promise<SweepPlan> {
  checkArray([file], options);
  const space = await readSpace(file, options);
  const points = pointsOf(space);
  const shards = shardCount(options.shards, points.length, describe(points));
  const folder = folderOf(options)!;
  const { entries, warnings } = await openSweep(space, folder, options);
  const command = ['sweep', resolve(file)];
  return {
    models: points.length,
    shards,
    script: writeJobArray({ name: space.name, command, folder, shards }, options),
    warnings: [
      ...entries.flatMap(({ name, failure }) =>
        failure ? `${name} cannot be estimated. ${reasonOf(failure)}` : [],
      ),
      ...warnings,
    ],
  };
}
