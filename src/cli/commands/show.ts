import type { Command } from 'commander';
import { readResult } from '../../workflows/result/file.js';
import { addJsonOption } from '../options.js';
import { deliverResult, type ResultFlags } from '../show-result.js';

export function define(command: Command): void {
  addJsonOption(command)
    .description('print a stored result again')
    .argument('<result>', 'a file from `is2 estimate --out`')
    .option('--out <file>', 'store a copy')
    .action((file: string, flags: ResultFlags) =>
      deliverResult(flags, async () => readResult(file)),
    );
}
