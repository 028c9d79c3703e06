import type { Command } from 'commander';
import { work, type WorkOptions } from '../../workflows/shards/work.js';
import { interruption } from '../exit.js';
import {
  addCheckpointOption,
  addDeviceOptions,
  addJsonOption,
  addMaxTimeOption,
  wholeNumber,
} from '../options.js';
import { grouped, print } from '../output.js';
import { withProgress } from '../progress.js';

export function define(command: Command): void {
  command
    .description('compute one shard of a plan')
    .argument('<dir>', "the plan's folder")
    .option('--seed <n>', "if given, it must be the plan's", wholeNumber(0))
    .requiredOption('--shard <i>', 'which shard, counting from 0', wholeNumber(0));
  addDeviceOptions(addCheckpointOption(addMaxTimeOption(addJsonOption(command))));
  command.action(async (folder: string, flags: WorkOptions & { json?: boolean }) => {
    const signal = interruption(flags);
    const summary = await withProgress((observer) =>
      work(folder, { ...flags, ...observer, signal }),
    );
    const { shard, complete, skipped, draws, file } = summary;
    const state = !complete ? 'ran out of time' : skipped ? 'was already done' : 'is done';
    print(flags, summary, () => `Shard ${shard} ${state}: ${grouped(draws)} draws in ${file}`);
  });
}
