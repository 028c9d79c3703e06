/** A sweep over many processes. Shards fill one folder, and an ordinary sweep then finishes it. */

import { join, resolve } from 'node:path';
import { InputError } from '../../errors.js';
import { isKeys, type Keys } from '../../model-file/file.js';
import { checkSlurmOptions, type SlurmOptions, writeSlurmJobs } from '../slurm.js';
import { prepareOutput } from '../../node/files.js';
import { evidenceOf, failedModels, openSweep, reasonOf } from './state.js';
import { folderOf, type SweepOptions } from './options.js';
import { firstPass } from './passes.js';
import { pointsOf, readSpace } from './space.js';
import type { FailedModel } from './summary.js';

export interface SweepShardOptions extends SweepOptions {
  shards: number;
  /** Counts from 0. */
  shard: number;
}

export interface SweepShard {
  shard: number;
  /** The models whose results are now stored. */
  models: string[];
  failed: FailedModel[];
}

export interface SweepPlanOptions extends SweepOptions {
  out: string;
  /** The array's tasks. The default gives each four models. */
  shards?: number;
  slurm?: SlurmOptions;
}

export interface SweepPlan {
  models: number;
  shards: number;
  /** Submits the array and the job that finishes the sweep. */
  script: string;
  warnings: string[];
}

const MODELS_PER_TASK = 4;
/** Slurm's default MaxArraySize allows no more. */
const MOST_TASKS = 1000;

function checkShards(shards: number, models: number): void {
  if (Number.isInteger(shards) && shards >= 1 && shards <= models) return;
  throw new InputError(
    `--shards is ${shards}, but must be from 1 to the space's ${models} models.`,
  );
}

/** The first pass over a stretch of the space, in which each model is the last one's neighbour. */
export async function sweepShard(
  input: string | Keys,
  options: SweepShardOptions,
): Promise<SweepShard> {
  const { shard, shards } = options;
  const folder = folderOf(options);
  if (folder === undefined)
    throw new InputError('--shard needs --checkpoint or --out, to keep its results.');
  const space = await readSpace(input, options);
  const points = pointsOf(space);
  checkShards(shards, points.length);
  if (!Number.isInteger(shard) || shard < 0 || shard >= shards) {
    throw new InputError(`--shard is ${shard}, but must be from 0 to ${shards - 1}.`);
  }
  const [start, end] = [shard, shard + 1].map((edge) =>
    Math.floor((edge * points.length) / shards),
  );
  const state = await openSweep(space, folder, options, points.slice(start, end));
  await firstPass(state);
  return {
    shard,
    models: state.entries.filter(evidenceOf).map(({ name }) => name),
    failed: failedModels(space, state.entries),
  };
}

const flags = (values: Record<string, unknown>): string[] =>
  Object.entries(values).flatMap(([name, value]) =>
    value === undefined ? [] : `--${name}=${value}`,
  );

/** Writes a Slurm array for a space, and estimates nothing. */
export async function planSweep(file: string, options: SweepPlanOptions): Promise<SweepPlan> {
  const { out, data, set = [], slurm = {}, device } = options;
  if (out === undefined) throw new InputError('--slurm needs --out FILE, for the summary.');
  if (typeof file !== 'string' || (data !== undefined && typeof data !== 'string')) {
    throw new InputError('Jobs read the space and its data from files, so give their paths.');
  }
  checkSlurmOptions(slurm);
  prepareOutput(out);
  const space = await readSpace(file, options);
  const models = pointsOf(space).length;
  const shards = options.shards ?? Math.min(MOST_TASKS, Math.ceil(models / MODELS_PER_TASK));
  checkShards(shards, models);
  const folder = folderOf(options)!;
  const { entries, warnings } = await openSweep(space, folder, options);

  const changes = isKeys(set)
    ? Object.entries(set).map(([key, value]) => `${key}=${JSON.stringify(value)}`)
    : set;
  const { seed, draws, method, particles, proposal, threads, memory } = options;
  const command = [
    'sweep',
    resolve(file),
    ...changes.map((change) => `--set=${change}`),
    ...(options.compress === false ? ['--no-compress'] : []),
    ...flags({
      data: data && resolve(data),
      checkpoint: resolve(folder),
      seed,
      draws,
      method,
      particles,
      proposal,
    }),
    ...flags({
      'target-se': options.targetSe,
      'sampler-draws': options.samplerDraws,
      'max-time': options.maxTime,
    }),
  ];
  // The last job is given one core and no GPU.
  const needsGpu = device === 'cuda' || device === 'webgpu';
  const jobs = {
    name: space.name,
    tasks: shards,
    task: [...command, ...flags({ device, threads, memory, gpu: options.gpu, shards }), '--shard'],
    merge: [...command, ...flags({ device: needsGpu ? 'cpu' : device, out: resolve(out) })],
    mergeAnyway: true,
  };
  return {
    models,
    shards,
    script: writeSlurmJobs(join(folder, 'slurm'), jobs, slurm),
    warnings: [
      ...entries.flatMap(({ name, failure }) =>
        failure ? `${name} cannot be estimated. ${reasonOf(failure)}` : [],
      ),
      ...warnings,
    ],
  };
}
