import type { Command } from 'commander';
import { merge, type MergeOptions } from '../../workflows/shards/merge.js';
import { addIdleOptions, addThreadsOption, wholeNumber } from '../options.js';
import { withProgress } from '../progress.js';
import { addResultOptions, deliverResult, type ResultFlags } from '../show-result.js';

export function define(command: Command): void {
  addIdleOptions(command, 'device');
  addThreadsOption(addResultOptions(command))
    .description('the result of a plan whose shards are done')
    .argument('<dir>', "the plan's folder")
    .option('--seed <n>', "if given, it must be the plan's", wholeNumber(0))
    .action((folder: string, flags: MergeOptions & ResultFlags) =>
      deliverResult(flags, () =>
        withProgress((observer) => merge(folder, { ...flags, ...observer, out: undefined })),
      ),
    );
}
