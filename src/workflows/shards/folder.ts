/** A planned run's folder: `plan.is2`, and one `shard-I.is2` for each shard that is done. */

import type { DeviceInfo } from '../../../kernels/device.js';
import { InputError } from '../../errors.js';
import type { BlockSummary } from '../../is2/tally.js';
import { sha256 } from '../../node/hash.js';
import { isAbsolute, join } from '../../node/paths.js';
import type { Preparation } from '../estimate/build-result.js';
import { exists, listFolder, readBytes } from '../../node/files.js';
import { keptAdaptation, keptBlocks } from '../storage/format-1.js';
import { readPack } from '../storage/pack.js';

export interface Plan {
  /** Covers the proposals and the division of the blocks. */
  id: string;
  preparation: Preparation;
  blocks: number;
  shards: number;
  /** The hash of the user's module, if the model has one. */
  code?: string;
  seconds: number;
  /** True for format version 1, whose proposals must be made again. */
  outdated?: boolean;
}

export interface Shard {
  /** The id of its plan. */
  plan: string;
  index: number;
  blocks: BlockSummary[];
  info: DeviceInfo;
  threads: number;
  seconds: number;
}

export const planFile = (folder: string): string => join(folder, 'plan.is2');

export const shardFile = (folder: string, index: number): string =>
  join(folder, `shard-${index}.is2`);

/** Under any name, so that a stray copy is noticed. */
export function shardFiles(folder: string): string[] {
  return listFolder(folder)
    .filter((name) => name.endsWith('.is2') && name !== 'plan.is2' && !name.startsWith('.'))
    .map((name) => join(folder, name));
}

export function readPlan(folder: string): Plan {
  if (!exists(planFile(folder))) {
    throw new InputError(
      `${folder} holds no plan. Make one with \`is2 plan MODEL --out DIR --shards K\`.`,
    );
  }
  const { version, contents } = readPack<Plan & { groundwork: Preparation }>(
    planFile(folder),
    'plan',
  );
  if (version > 1) return contents;
  // Version 1 had another name for the preparation.
  const { groundwork, ...plan } = contents;
  const preparation = { ...groundwork, adaptation: keptAdaptation(groundwork.adaptation) };
  return { ...plan, preparation, outdated: true };
}

export function readShard(file: string, { preparation }: Plan): Shard {
  const { version, contents: shard } = readPack<Shard>(file, 'shard');
  return version > 1
    ? shard
    : { ...shard, blocks: keptBlocks(shard.blocks, preparation.adaptation) };
}

/** The seed is frozen with the plan, so a later step may only repeat it. */
export function checkSeed({ preparation }: Plan, seed: number | undefined): void {
  const planned = preparation.settings.seed;
  if (seed === undefined || seed === planned) return;
  throw new InputError(`The plan has --seed ${planned}, not ${seed}. Leave it out, or plan again.`);
}

/** The shard's first block, and the one after its last. */
export function blockRange({ blocks, shards }: Plan, index: number): [number, number] {
  return [Math.floor((index * blocks) / shards), Math.floor(((index + 1) * blocks) / shards)];
}

/** Of one shard, or else of all. */
export function plannedDraws(plan: Plan, shard?: number): number {
  const [first, end] = shard === undefined ? [0, plan.blocks] : blockRange(plan, shard);
  return (end - first) * plan.preparation.adaptation.drawsPerBlock;
}

/** A module is the one part of a model that stays outside its plan. */
export function codeHash({ model }: Preparation): string | undefined {
  const { family } = model.resolved;
  const isModule = typeof family === 'string' && isAbsolute(family) && exists(family);
  return isModule ? sha256([readBytes(family)]) : undefined;
}
