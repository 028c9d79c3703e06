import { type Command, Option } from 'commander';
import { sensitivity, type SensitivityOptions } from '../../workflows/sensitivity/index.js';
import type { Sensitivity } from '../../workflows/sensitivity/summary.js';
import { tablesOf } from '../../report/tables/contents.js';
import {
  addDeviceOptions,
  addRerunOptions,
  addSamplingOptions,
  positiveNumber,
} from '../options.js';
import { withProgress } from '../progress.js';
import { addFormatOptions, deliverSummary, showTable, type TableFlags } from '../show-tables.js';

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
    );
  addDeviceOptions(addSamplingOptions(addRerunOptions(command)));
  command.action(async (files: string[], flags: SensitivityOptions & TableFlags) => {
    const summary = await withProgress((observer) => sensitivity(files, { ...flags, ...observer }));
    deliverSummary(flags, summary, () => describe(summary));
  });
}
