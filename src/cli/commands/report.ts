import type { Command } from 'commander';
import { report } from '../../report/index.js';
import { addIdleOptions, addJsonOption, repeatable } from '../options.js';
import { print } from '../output.js';

export function define(command: Command): void {
  addIdleOptions(command, 'threads', 'seed', 'device');
  addJsonOption(command)
    .description('one HTML page of rankings, diagnostics, posteriors and fit')
    .argument(
      '<results...>',
      'files from estimate, compare, sweep, sensitivity, predict, recover, influence or bench',
    )
    .requiredOption('--out <file>', 'the page to write')
    .option('--title <text>', "the page's heading")
    .option('--by <column>', "a choice model's shares by this column; may be repeated", repeatable)
    .action(async (files: string[], flags: { json?: boolean; out: string; title?: string }) => {
      await report(files, flags);
      print(flags, { file: flags.out }, () => `The report is in ${flags.out}`);
    });
}
