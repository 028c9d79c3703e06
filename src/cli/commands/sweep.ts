import { type Command, Option } from 'commander';
import { sweep } from '../../workflows/sweep/index.js';
import { planSweep, sweepShard } from '../../workflows/sweep/array.js';
import type { Sweep } from '../../workflows/sweep/summary.js';
import { tablesOf } from '../../report/tables/contents.js';
import { addManyRunsOptions, type ManyRunsFlags, runMany } from '../many-runs.js';
import { addModelOptions, addSamplingOptions } from '../options.js';
import { colours, grouped } from '../output.js';
import { showVerdict } from '../show-result.js';
import { addFormatOptions, showTable, type TableFlags } from '../show-tables.js';

const MOST_ROWS = 20;

function describe(summary: Sweep, only: TableFlags['table']): string {
  const tables = tablesOf(summary);
  if (only) return showTable(tables[only]);
  const { name, data, models, failed, parameters, verdict } = summary;
  const likely = Object.values(parameters).map(({ probability }) => probability >= 0.5);
  const hidden = models.length - MOST_ROWS;
  const count = (holds: 'reused' | 'extended'): number =>
    models.filter((model) => model[holds]).length;
  return [
    `${colours.bold(name)}: ${models.length + failed.length} models, ${grouped(data.subjects)} subjects, ${grouped(data.trials)} trials`,
    '',
    showTable({
      ...tables.parameters,
      columns: tables.parameters.columns.slice(0, -1),
      rows: tables.parameters.rows.filter((_, i) => likely[i]).map((row) => row.slice(0, -1)),
    }),
    colours.dim('Each is averaged over the models that have it, whose probability is given.'),
    '',
    showTable({
      ...tables.models,
      rows: tables.models.rows.filter((_, i) => i < MOST_ROWS || i >= models.length),
    }),
    ...(hidden > 0 ? [colours.dim(`${hidden} more are in --table models and --json.`)] : []),
    '',
    ...(tables.frequencies ? [showTable(tables.frequencies), ''] : []),
    showTable(tables.inclusion),
    '',
    ...failed.map((model) => `${colours.red('Failed')}: ${model.name}. ${model.reason}`),
    `Verdict: ${showVerdict(verdict)}. Stored results reused: ${count('reused')}. Runs extended: ${count('extended')}.`,
    'Logs are natural, and probabilities assume equal prior odds.',
  ].join('\n');
}

export function define(command: Command): void {
  command.description('every model in a space, with inclusion Bayes factors and averages');
  addFormatOptions(addModelOptions(command, '<space>', 'a model file that lists alternatives'))
    .addOption(
      new Option('--table <name>', 'print this table alone')
        .choices(['models', 'inclusion', 'parameters'])
        .conflicts('json'),
    )
    .option('--out <file>', "store the summary, and each model's result in a folder beside it")
    .option('--checkpoint <dir>', 'that folder; models that are stored there are skipped');
  addManyRunsOptions(addSamplingOptions(command)).action((space: string, flags: ManyRunsFlags) =>
    runMany(flags, {
      whole: (options) => sweep(space, options),
      shard: (options) => sweepShard(space, options),
      plan: (options) => planSweep(space, options),
      describe: (summary) => describe(summary, flags.table),
      count: ({ models }) => `${Array.isArray(models) ? models.length : models} models`,
    }),
  );
}
