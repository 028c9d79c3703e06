import type { Command } from 'commander';
import { showFactor, showProbability } from '../../report/numbers.js';
import { frequencyTables } from '../../report/tables/contents.js';
import { compare, type Comparison } from '../../workflows/compare.js';
import { writeJson } from '../../node/files.js';
import { ExitCode } from '../exit.js';
import { addIdleOptions } from '../options.js';
import { table, warn, withError } from '../output.js';
import { addFormatOptions, printSummary, showTable, type TableFlags } from '../show-tables.js';

function describe(comparison: Comparison): string {
  const { models, verdict } = comparison;
  const rows = models.map((model, i) => [
    model.name,
    withError(model.logMarginalLikelihood, model.standardError),
    i === 0 ? 'best' : withError(model.logBayesFactor, model.logBayesFactorStandardError),
    showProbability(model.probability, model.probabilityStandardError),
    model.verdict,
  ]);
  const header = ['model', 'log marginal likelihood', 'log Bayes factor', 'probability', 'verdict'];
  const [best, next] = models;
  if (!next) return table(header, rows, 'lrrrl');
  return [
    table(header, rows, 'lrrrl'),
    '',
    `The Bayes factor of ${best.name} over ${next.name} is ${showFactor(-next.logBayesFactor)}.`,
    'Logs are natural, and probabilities assume equal prior odds.',
    ...Object.values(frequencyTables(comparison)).flatMap((one) => [
      '',
      showTable(one),
      one.caption,
    ]),
    ...(verdict === 'reliable'
      ? []
      : [`Some of these estimates are ${verdict}: see the warnings.`]),
  ].join('\n');
}

export function define(command: Command): void {
  addIdleOptions(command, 'threads', 'seed', 'device');
  addFormatOptions(command)
    .description('log Bayes factors and posterior probabilities of stored results')
    .argument('<results...>', 'files from `is2 estimate --out`')
    .option('--out <file>', 'store the comparison as JSON')
    .action((files: string[], flags: TableFlags & { out?: string }) => {
      const comparison = compare(files);
      printSummary(flags, comparison, () => describe(comparison));
      warn(...comparison.warnings);
      if (flags.out !== undefined) writeJson(flags.out, comparison);
      if (comparison.verdict === 'unreliable') process.exitCode = ExitCode.unreliable;
    });
}
