import type { Command } from 'commander';
import type { Verdict } from '../diagnostics/verdict.js';
import { HEAVY_TAIL_NOTE, POSTERIOR_HEADER, posteriorCells } from '../report/tables/posterior.js';
import { writeResult } from '../workflows/result/file.js';
import type { Result } from '../workflows/result/result.js';
import { ExitCode } from './exit.js';
import { addJsonOption, wholeNumber } from './options.js';
import { colours, grouped, print, table, warn, withError } from './output.js';

export interface ResultFlags {
  json?: boolean;
  out?: string;
}

export function addResultOptions(command: Command): Command {
  return addJsonOption(command)
    .option('--out <file>', 'store the result')
    .option('--draws-out <file>', "write posterior draws, with each subject's effects, as CSV")
    .option('--resample <n>', 'how many draws to write (default: 1000)', wholeNumber(1));
}

export function showVerdict(verdict: Verdict): string {
  return { reliable: colours.green, doubtful: colours.yellow, unreliable: colours.red }[verdict](
    verdict,
  );
}

function posteriorTable({ posterior }: Result): string[] {
  const entries = Object.entries(posterior);
  const shown = entries.filter(([name]) => !name.startsWith('cor.'));
  const rows = shown.map(([name, one]) => [name, one.scale, ...posteriorCells(one)]);
  const hidden = entries.length - shown.length;
  return [
    table(['parameter', 'scale', ...POSTERIOR_HEADER], rows, 'll'),
    ...(shown.some(([, one]) => one.heavyTailed) ? [colours.dim(HEAVY_TAIL_NOTE)] : []),
    ...(hidden > 0 ? [colours.dim('Correlations and each subject are in --json and --out.')] : []),
  ];
}

/** Subjects who were fitted alone have too many parameters for one table. */
function subjectsTable({ subjects = [] }: Result): string[] {
  const rows = subjects.map((one) => [
    one.subject,
    withError(one.logMarginalLikelihood, one.standardError),
  ]);
  return [
    table(['subject', 'log marginal likelihood'], rows),
    colours.dim("Each subject's effects are in --json and --out."),
  ];
}

function describe(result: Result): string {
  const { data, run, diagnostics, goodnessOfFit: fit } = result;
  const { paretoK, effectiveSampleSize, logLikelihoodVariance, crossCheck } = diagnostics;
  const dropped = data.dropped > 0 ? `, ${grouped(data.dropped)} rows dropped` : '';
  const resumed = run.resumedDraws > 0 ? ` (${grouped(run.resumedDraws)} resumed)` : '';
  const target =
    run.targetMet === null ? '' : `  (target ${run.targetSe} ${run.targetMet ? 'met' : 'not met'})`;
  const facts = [
    [
      'Log marginal likelihood',
      colours.bold(withError(result.logMarginalLikelihood, result.standardError)) + target,
    ],
    ['Verdict', showVerdict(result.verdict)],
    [
      'Draws',
      `${grouped(run.draws)}${resumed} in ${grouped(diagnostics.blocks)} blocks, ${grouped(Math.floor(effectiveSampleSize))} effective`,
    ],
    [
      'Log likelihood',
      fit &&
        `${fit.standardError ? withError(fit.logLikelihood, fit.standardError) : fit.logLikelihood.toFixed(2)} at the posterior mean, ρ² ${fit.rhoSquared.toFixed(3)}`,
    ],
    ['Pareto k', paretoK?.toFixed(2)],
    ['Var(log likelihood)', logLikelihoodVariance?.toPrecision(2)],
    [
      'Cross-check',
      crossCheck &&
        `${withError(crossCheck.logMarginalLikelihood, crossCheck.standardError)}, ${crossCheck.agrees ? 'agrees' : 'disagrees'}`,
    ],
    ['Run', `${run.seconds.toFixed(1)} s on ${run.device}, method ${run.method}, seed ${run.seed}`],
  ];
  return [
    `${colours.bold(result.name)}: ${grouped(data.subjects)} subjects, ${grouped(data.trials)} trials${dropped}`,
    '',
    ...(result.subjects && data.subjects > 1 ? subjectsTable : posteriorTable)(result),
    '',
    ...facts.filter(([, value]) => value).map(([label, value]) => `${label?.padEnd(25)}${value}`),
  ].join('\n');
}

/** Prints and stores what `compute` gives. */
export async function deliverResult(
  flags: ResultFlags,
  compute: () => Promise<Result>,
): Promise<void> {
  const result = await compute();
  // Printed first, so that a full disk does not lose it.
  print(flags, { ...result, draws: undefined }, () => describe(result));
  warn(...result.warnings);
  if (flags.out !== undefined) writeResult(flags.out, result);
  if (result.verdict === 'unreliable') process.exitCode = ExitCode.unreliable;
}
