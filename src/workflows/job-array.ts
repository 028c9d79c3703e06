/** Many estimates over many processes. Shards fill one folder, and an ordinary run then finishes it. */

import { InputError } from '../errors.js';
import { isKeys } from '../model-file/file.js';
import { join, resolve } from '../node/paths.js';
import { checkSlurmOptions, MOST_TASKS, type SlurmOptions, writeSlurmJobs } from './slurm.js';
import type { SweepOptions } from './sweep/options.js';

export interface ShardOptions {
  shards: number;
  /** Counts from 0. */
  shard: number;
}

export interface ArrayOptions {
  out: string;
  /** The array's tasks. The default gives each four items. */
  shards?: number;
  slurm?: SlurmOptions;
}

const ITEMS_PER_TASK = 4;

/** @param whole What is divided, such as "the space's 12 models". */
export function shardCount(shards: number | undefined, items: number, whole: string): number {
  shards ??= Math.min(MOST_TASKS, Math.ceil(items / ITEMS_PER_TASK));
  if (Number.isInteger(shards) && shards >= 1 && shards <= items) return shards;
  throw new InputError(`--shards is ${shards}, but must be from 1 to ${whole}.`);
}

/** One shard's stretch of the items. */
export function shardOf<T>(items: T[], { shard, shards }: ShardOptions, whole: string): T[] {
  shardCount(shards ?? NaN, items.length, whole);
  if (!Number.isInteger(shard) || shard < 0 || shard >= shards) {
    throw new InputError(`--shard is ${shard}, but must be from 0 to ${shards - 1}.`);
  }
  return items.slice(
    ...[shard, shard + 1].map((edge) => Math.floor((edge * items.length) / shards)),
  );
}

export function shardFolder(folder: string | undefined): string {
  if (folder !== undefined) return folder;
  throw new InputError('--shard needs --checkpoint or --out, to keep its results.');
}

/** Refuses what the jobs could not read or write, before any of them is submitted. */
export function checkArray(files: unknown[], options: SweepOptions & ArrayOptions): void {
  const { out, data, slurm = {} } = options;
  if (out === undefined) throw new InputError('--slurm needs --out FILE, for the summary.');
  if ([...files, data ?? ''].some((file) => typeof file !== 'string')) {
    throw new InputError('Jobs read their models and data from files, so give their paths.');
  }
  checkSlurmOptions(slurm);
}

const flags = (values: Record<string, unknown>): string[] =>
  Object.entries(values).flatMap(([name, value]) =>
    value === undefined ? [] : `--${name}=${value}`,
  );

export interface JobArray {
  name: string;
  /** The command with its own arguments. The options of the estimates follow them. */
  command: string[];
  folder: string;
  shards: number;
}

/** Returns the path of the script that submits the array and the job that finishes it. */
export function writeJobArray(
  { name, command, folder, shards }: JobArray,
  options: SweepOptions & ArrayOptions,
): string {
  const { out, data, set = [], slurm = {}, device } = options;
  const { seed, draws, method, particles, proposal, threads, memory, gpu } = options;
  const changes = isKeys(set)
    ? Object.entries(set).map(([key, value]) => `${key}=${JSON.stringify(value)}`)
    : set;
  const common = [
    ...command,
    ...changes.map((change) => `--set=${change}`),
    ...(options.compress === false ? ['--no-compress'] : []),
    ...flags({
      data: data && resolve(data as string),
      checkpoint: resolve(folder),
      seed,
      draws,
      method,
      particles,
      proposal,
      'target-se': options.targetSe,
      'sampler-draws': options.samplerDraws,
      'max-time': options.maxTime,
    }),
  ];
  // The last job is given one core and no GPU.
  const needsGpu = device === 'cuda' || device === 'webgpu';
  const jobs = {
    name,
    tasks: shards,
    task: [...common, ...flags({ device, threads, memory, gpu, shards }), '--shard'],
    merge: [...common, ...flags({ device: needsGpu ? 'cpu' : device, out: resolve(out) })],
    mergeAnyway: true,
  };
  return writeSlurmJobs(join(folder, 'slurm'), jobs, slurm);
}
