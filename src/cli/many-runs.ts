/** What `sweep` and `recover` share: each runs whole, as one shard, or as a Slurm array. */

import { type Command, Option } from 'commander';
import { InputError } from '../errors.js';
import type { ArrayOptions, ShardOptions } from '../workflows/job-array.js';
import { shellWord } from '../workflows/slurm.js';
import { folderOf, type SweepOptions } from '../workflows/sweep/options.js';
import type { Summary } from '../report/tables/contents.js';
import { abortOnSignals, ExitCode } from './exit.js';
import { addDeviceOptions, addMaxTimeOption, wholeNumber } from './options.js';
import { print, warn } from './output.js';
import { withProgress } from './progress.js';
import { printSummary, type TableFlags } from './show-tables.js';
import { addSlurmOptions, type SlurmFlags, slurmOptionsOf } from './slurm-options.js';

export type ManyRunsFlags = SweepOptions & TableFlags & SlurmFlags & Partial<ShardOptions>;

export function addManyRunsOptions(command: Command): Command {
  addDeviceOptions(addMaxTimeOption(command))
    .option('--shards <k>', 'how many parts the work has, for --shard or --slurm', wholeNumber(1))
    .addOption(
      new Option('--shard <i>', 'estimate only this part, counting from 0')
        .argParser(wholeNumber(0))
        .conflicts('slurm'),
    );
  return addSlurmOptions(command);
}

interface ManyRuns<Flags, Whole, Shard, Plan> {
  whole(options: Flags): Promise<Whole>;
  shard(options: Flags & ShardOptions): Promise<Shard>;
  plan(options: Flags & ArrayOptions): Promise<Plan>;
  describe(summary: Whole): string;
  /** Such as "12 models". */
  count(part: Shard | Plan): string;
}

export async function runMany<
  Flags extends ManyRunsFlags,
  Whole extends Summary,
  Shard extends { failed: unknown[] },
  Plan extends { shards: number; script: string; warnings: string[] },
>(flags: Flags, runs: ManyRuns<Flags, Whole, Shard, Plan>): Promise<void> {
  const { shard, shards, out } = flags;
  const slurm = slurmOptionsOf(flags);
  // Even a sweep that keeps nothing has a temporary folder to remove.
  const signal = abortOnSignals({ resumable: folderOf(flags) !== undefined });
  const options = { ...flags, slurm, signal };
  if (slurm) {
    const plan = await runs.plan({ ...options, out: out! });
    const submit = `Submit them with: ${shellWord(plan.script)}`;
    print(flags, plan, () => `${runs.count(plan)} in ${plan.shards} tasks. ${submit}`);
    return warn(...plan.warnings);
  }
  if (shard !== undefined && shards !== undefined) {
    const done = await withProgress((observer) =>
      runs.shard({ ...options, ...observer, shard, shards }),
    );
    const failed = done.failed.length;
    print(flags, done, () => `Shard ${shard}: ${runs.count(done)} stored, ${failed} failed.`);
    if (failed > 0) process.exitCode = ExitCode.unreliable;
    return;
  }
  if (shard !== undefined) throw new InputError('--shard needs --shards, the number of them.');
  if (shards !== undefined) throw new InputError('--shards applies only with --shard or --slurm.');
  const summary = await withProgress((observer) => runs.whole({ ...options, ...observer }));
  printSummary(flags, summary, () => runs.describe(summary));
  warn(...summary.warnings);
  if (summary.verdict === 'unreliable') process.exitCode = ExitCode.unreliable;
}
