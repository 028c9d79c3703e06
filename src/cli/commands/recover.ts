import { type Command, Option } from 'commander';
import { calibrationSentence, recoveryTables } from '../../report/tables/recovery.js';
import { planRecovery, recover, recoverShard } from '../../workflows/recover/index.js';
import { type RecoverOptions, RECOVERY_ERROR } from '../../workflows/recover/study.js';
import type { Recovery } from '../../workflows/recover/summary.js';
import { addManyRunsOptions, type ManyRunsFlags, runMany } from '../many-runs.js';
import { addModelOptions, addSamplingOptions, wholeNumber } from '../options.js';
import { colours } from '../output.js';
import { showVerdict } from '../show-result.js';
import { addFormatOptions, showTable, type TableFlags } from '../show-tables.js';

function describe(summary: Recovery, only: TableFlags['table']): string {
  const tables = recoveryTables(summary);
  if (only) return showTable(tables[only]);
  return [
    ...[tables.parameters, tables.models].flatMap((table) => [
      showTable(table),
      colours.dim(table.caption),
      '',
    ]),
    ...(summary.calibration ? [calibrationSentence(summary, summary.calibration)] : []),
    `Verdict: ${showVerdict(summary.verdict)}.`,
  ].join('\n');
}

export function define(command: Command): void {
  command.description('whether this design can tell the models apart, and find their parameters');
  addFormatOptions(addModelOptions(command, '<models...>', 'model files of the same data'))
    .requiredOption('--sets <n>', 'how many data sets each model makes', wholeNumber(1))
    .option('--parameters <results...>', 'true values for each model in turn (default: its prior)')
    .addOption(
      new Option('--table <name>', 'print this table alone')
        .choices(['models', 'parameters'])
        .conflicts('json'),
    )
    .option('--out <file>', "store the summary, and each set's estimates in a folder beside it")
    .option('--checkpoint <dir>', 'that folder; estimates that are stored there are skipped');
  addManyRunsOptions(addSamplingOptions(command, RECOVERY_ERROR)).action(
    (models: string[], flags: ManyRunsFlags & RecoverOptions) =>
      runMany(flags, {
        whole: (options) => recover(models, options),
        shard: (options) => recoverShard(models, options),
        plan: (options) => planRecovery(models, options),
        describe: (summary) => describe(summary, flags.table),
        count: ({ sets }) => `${sets} data sets`,
      }),
  );
}
