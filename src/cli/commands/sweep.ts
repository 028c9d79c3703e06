import { type Command, Option } from 'commander';
import { InputError } from '../../errors.js';
import { shellWord } from '../../workflows/slurm.js';
import { sweep } from '../../workflows/sweep/index.js';
import { planSweep, sweepShard } from '../../workflows/sweep/array.js';
import { folderOf, type SweepOptions } from '../../workflows/sweep/options.js';
import type { Sweep } from '../../workflows/sweep/summary.js';
import { tablesOf } from '../../report/tables/contents.js';
import { abortOnSignals, ExitCode } from '../exit.js';
import {
  addDeviceOptions,
  addModelOptions,
  addSamplingOptions,
  positiveNumber,
  wholeNumber,
} from '../options.js';
import { colours, grouped, print, warn } from '../output.js';
import { withProgress } from '../progress.js';
import { showVerdict } from '../show-result.js';
import { addFormatOptions, printSummary, showTable, type TableFlags } from '../show-tables.js';
import { addSlurmOptions, type SlurmFlags, slurmOptionsOf } from '../slurm-options.js';

type Flags = SweepOptions & TableFlags & SlurmFlags & { shards?: number; shard?: number };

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
    showTable(tables.inclusion),
    '',
    ...failed.map((model) => `${colours.red('Failed')}: ${model.name}. ${model.reason}`),
    `Verdict: ${showVerdict(verdict)}. Stored results reused: ${count('reused')}. Runs extended: ${count('extended')}.`,
    'Logs are natural, and probabilities assume equal prior odds.',
  ].join('\n');
}

async function run(space: string, flags: Flags): Promise<void> {
  const { shard, shards, out } = flags;
  const slurm = slurmOptionsOf(flags);
  // Even a sweep that keeps nothing has a temporary folder to remove.
  const signal = abortOnSignals({ resumable: folderOf(flags) !== undefined });
  const options = { ...flags, slurm, signal };
  if (slurm) {
    const plan = await planSweep(space, { ...options, out: out! });
    print(
      flags,
      plan,
      () =>
        `${plan.models} models in ${plan.shards} tasks. Submit them with: ${shellWord(plan.script)}`,
    );
    return warn(...plan.warnings);
  }
  if (shard !== undefined && shards !== undefined) {
    const done = await withProgress((observer) =>
      sweepShard(space, { ...options, ...observer, shard, shards }),
    );
    print(
      flags,
      done,
      () => `Shard ${shard}: ${done.models.length} models stored, ${done.failed.length} failed.`,
    );
    if (done.failed.length) process.exitCode = ExitCode.unreliable;
    return;
  }
  if (shard !== undefined) throw new InputError('--shard needs --shards, the number of them.');
  if (shards !== undefined) throw new InputError('--shards applies only with --shard or --slurm.');
  const summary = await withProgress((observer) => sweep(space, { ...options, ...observer }));
  printSummary(flags, summary, () => describe(summary, flags.table));
  warn(...summary.warnings);
  if (summary.verdict === 'unreliable') process.exitCode = ExitCode.unreliable;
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
  addSamplingOptions(command).option(
    '--max-time <seconds>',
    'stop by about then with what there is',
    positiveNumber,
  );
  addDeviceOptions(command)
    .option('--shards <k>', 'how many parts the space has, for --shard or --slurm', wholeNumber(1))
    .addOption(
      new Option('--shard <i>', 'estimate only this part, counting from 0')
        .argParser(wholeNumber(0))
        .conflicts('slurm'),
    );
  addSlurmOptions(command).action(run);
}
