import { type Command, Option } from 'commander';
import { sensitivity, type SensitivityOptions } from '../../workflows/sensitivity/index.js';
import type { Sensitivity } from '../../workflows/sensitivity/summary.js';
import { writeJson } from '../../node/files.js';
import { tablesOf } from '../../report/tables/contents.js';
import { ExitCode } from '../exit.js';
import { addDeviceOptions, addSamplingOptions, positiveNumber } from '../options.js';
import { warn } from '../output.js';
import { withProgress } from '../progress.js';
import { addFormatOptions, printSummary, showTable, type TableFlags } from '../show-tables.js';

function describe(summary: Sensitivity): string {
  const { models } = tablesOf(summary);
  const refusals = summary.scales.flatMap(({ factor, models }) =>
    models.flatMap(({ name, reweighting }) =>
      reweighting?.refusal
        ? `${name} with priors × ${factor} needed a new run: ${reweighting.refusal}.`
        : [],
    ),
  );
  return [showTable(models), '', models.caption, ...refusals].join('\n');
}

export function define(command: Command): void {
  addFormatOptions(command)
    .description('the evidence and Bayes factors under wider and narrower priors')
    .argument('<results...>', 'files from `is2 estimate --out`')
    .option('--factors <list>', "what multiplies the priors' widths (default: 0.5,2)", (text) =>
      text.split(',').map(positiveNumber),
    )
    .addOption(
      new Option('--priors <which>', 'the priors to change')
        .choices(['all', 'means', 'spreads'])
        .default('all'),
    )
    .option('--rerun', 'make new runs even where reweighting would do')
    .option('--max-time <seconds>', 'the limit for each new run', positiveNumber)
    .option('--data <file>', 'where the data are, if they have moved')
    .option('--out <file>', 'store the analysis as JSON');
  addDeviceOptions(addSamplingOptions(command));
  command.action(
    async (files: string[], flags: SensitivityOptions & TableFlags & { out?: string }) => {
      const summary = await withProgress((observer) =>
        sensitivity(files, { ...flags, ...observer }),
      );
      printSummary(flags, summary, () => describe(summary));
      warn(...summary.warnings);
      if (flags.out !== undefined) writeJson(flags.out, summary);
      if (summary.verdict === 'unreliable') process.exitCode = ExitCode.unreliable;
    },
  );
}
