import type { Command } from 'commander';
import { influenceSentence, influenceTables } from '../../report/tables/influence.js';
import {
  influence,
  INFLUENCE_ERROR,
  type InfluenceOptions,
} from '../../workflows/influence/index.js';
import type { Influence } from '../../workflows/influence/summary.js';
import { addDeviceOptions, addRerunOptions, addSamplingOptions } from '../options.js';
import { colours } from '../output.js';
import { withProgress } from '../progress.js';
import { showVerdict } from '../show-result.js';
import { addFormatOptions, deliverSummary, showTable, type TableFlags } from '../show-tables.js';

const MOST_ROWS = 20;

function describe(summary: Influence): string {
  const { subjects } = influenceTables(summary);
  const hidden = subjects.rows.length - MOST_ROWS;
  return [
    showTable({ ...subjects, rows: subjects.rows.slice(0, MOST_ROWS) }),
    ...(hidden > 0 ? [colours.dim(`${hidden} more are in --json and --format csv.`)] : []),
    '',
    influenceSentence(summary),
    `Verdict: ${showVerdict(summary.verdict)}.`,
  ].join('\n');
}

export function define(command: Command): void {
  addFormatOptions(command)
    .description('the log Bayes factor of two results without each subject in turn')
    .argument('<results...>', 'two files from `is2 estimate --out`');
  addDeviceOptions(addSamplingOptions(addRerunOptions(command), INFLUENCE_ERROR));
  command.action(async (files: string[], flags: InfluenceOptions & TableFlags) => {
    const summary = await withProgress((observer) => influence(files, { ...flags, ...observer }));
    deliverSummary(flags, summary, () => describe(summary));
  });
}
