import type { Command } from 'commander';
import { predictionNote, predictionTables } from '../../report/tables/prediction.js';
import { predict, type PredictOptions } from '../../workflows/predict/index.js';
import type { Prediction } from '../../workflows/predict/summary.js';
import { ExitCode } from '../exit.js';
import {
  addIdleOptions,
  addJsonOption,
  addSeedOption,
  repeatable,
  wholeNumber,
} from '../options.js';
import { colours, print, table, warn } from '../output.js';

function describe(prediction: Prediction): string {
  const tables = predictionTables(prediction).map(
    ({ title, header, rows, align }) => `${colours.bold(title)}\n${table(header, rows, align)}`,
  );
  return [...tables, predictionNote(prediction)].join('\n\n');
}

export function define(command: Command): void {
  addIdleOptions(command, 'threads', 'device');
  addSeedOption(addJsonOption(command))
    .description("a choice model's shares and elasticities, before and after a change")
    .argument('<results...>', 'files from `is2 estimate --out`; several are averaged')
    .option('--data <file>', 'other tasks to predict for')
    .option('--change <formula>', "such as 'cost = cost * 1.1'; may be repeated", repeatable)
    .option(
      '--for <alternative>',
      'where changes apply (default: all); may be repeated',
      repeatable,
    )
    .option(
      '--elasticity <attribute>',
      'give own and cross elasticities; may be repeated',
      repeatable,
    )
    .option('--by <column>', 'give the shares for each level of a column too')
    .option('--fitted-data <file>', 'where the data that were fitted are, if they have moved')
    .option('--draws <n>', 'the most posterior draws to use', wholeNumber(2))
    .option('--out <file>', 'store the prediction as JSON')
    .action(async (files: string[], flags: PredictOptions & { json?: boolean }) => {
      const prediction = await predict(files, flags);
      print(flags, prediction, () => describe(prediction));
      warn(...prediction.warnings);
      if (prediction.verdict === 'unreliable') process.exitCode = ExitCode.unreliable;
    });
}
