/**
 * Decides which proposals a run's draws come from. Weights cannot show a mode that was never drawn,
 * so the first proposals are checked against an independent adaptation, and replaced if that finds
 * more evidence or if their approximation of the likelihood is too coarse.
 */

import { InputError, OutOfTimeError, unlessOutOfTime } from '../../errors.js';
import { drawBlocks } from '../../is2/sample.js';
import {
  approximationOf,
  blocksForDraws,
  drawCount,
  estimateOf,
  posteriorSample,
  weightDiagnostics,
} from '../../is2/summary.js';
import { blockLimit } from '../../is2/tally.js';
import { agreement, shareOutside } from '../../diagnostics/agreement.js';
import { LEAST_BLOCKS, LEAST_EFFECTIVE_SIZE } from '../../diagnostics/verdict.js';
import {
  type Attempt,
  type AttemptSpec,
  type FinishedAttempt,
  keptAttempt,
  startAttempt,
  trialEvaluationsOf,
} from './attempt.js';
import { noBlockInTime } from './clock.js';
import { type Check, checkSide, LARGEST_CHECK_ERROR, tooCoarse } from './concerns.js';
import { drawPosterior, meanEffects, summariseEffects } from './effects.js';
import type { RunContext } from './context.js';

export interface Attempts {
  /** Its draws are those that count. */
  main: Attempt;
  /** The light check and, if that disagreed or was too rough, the full one. */
  checks: (Attempt | FinishedAttempt)[];
  /** Attempts that were given up. */
  dropped: Attempt[];
  /** Why they were. */
  notes: string[];
}

/** The blocks of a run with a fixed number of draws, or as many as it can hold. */
export function fixedBlocks({ tally }: Attempt, draws: number): number {
  return Math.min(Math.max(2, blocksForDraws(tally, draws)), blockLimit(tally.parameters));
}

/** A check doubles its blocks from the least for its effort, until it is precise enough. */
export const CHECK_BLOCKS = { light: 12, full: LEAST_BLOCKS, most: 96 };

function checkSpec({ settings }: RunContext, effort: AttemptSpec['effort']): AttemptSpec {
  const light = effort === 'light';
  return {
    name: light ? 'check' : 'recheck',
    label: light ? undefined : 'Checking again',
    method: 'auto',
    effort,
    targetError: light ? 0.1 : 0.05,
    compress: settings.tuning.compress,
  };
}

const checkIsDone = ({ spec, tally }: FinishedAttempt): boolean =>
  tally.blocks.length >= CHECK_BLOCKS[spec.effort] &&
  (2 * tally.blocks.length > CHECK_BLOCKS.most ||
    estimateOf(tally).standardError <= LARGEST_CHECK_ERROR);

/** A check that an earlier release finished needs no proposals. */
function keptCheck(
  context: RunContext,
  effort: AttemptSpec['effort'],
): FinishedAttempt | undefined {
  const check = keptAttempt(context, checkSpec(context, effort));
  return check && checkIsDone(check) ? check : undefined;
}

/** Nothing if time runs out first. */
async function runCheck(
  context: RunContext,
  effort: AttemptSpec['effort'],
  neighbour?: AttemptSpec['neighbour'],
): Promise<Attempt | undefined> {
  const { posterior, settings } = context;
  const spec = { ...checkSpec(context, effort), neighbour };
  // The check does without the user's draws and particle count, unless it finds nothing that way.
  const adapted = startAttempt(context, spec).catch((error) => {
    const { particles } = settings.tuning;
    const refused = error instanceof InputError && !(error instanceof OutOfTimeError);
    if (!(refused && (posterior || particles))) throw error;
    return startAttempt(context, { ...spec, posterior, particles });
  });
  const check = await unlessOutOfTime(adapted);
  if (!check) return undefined;

  for (
    let blocks = CHECK_BLOCKS[effort];
    blocks <= CHECK_BLOCKS.most && !checkIsDone(check);
    blocks *= 2
  ) {
    await drawBlocks(check.tally, check.source, blocks);
  }
  return check.tally.blocks.length > 0 ? check : undefined;
}

function asCheck({ tally, spec }: FinishedAttempt): Check {
  const slack = Math.abs(approximationOf(tally)?.mean ?? 0);
  return { ...estimateOf(tally), effort: spec.effort, slack: Number.isFinite(slack) ? slack : 0 };
}

/** The full check overrules the light one, unless only the light one found a higher mode. */
function decidingAttempt([light, full]: Attempts['checks']):
  Attempts['checks'][number] | undefined {
  if (!full) return light;
  return agreement(asCheck(full), asCheck(light)) === 'higher' ? light : full;
}

export function decidingCheck({ checks }: Attempts): Check | undefined {
  const attempt = decidingAttempt(checks);
  return attempt && asCheck(attempt);
}

/** The most evidence that another attempt found where the run has no draws, over the run's own. */
export function missedShare({ main, checks, dropped }: Attempts): number {
  const sample = posteriorSample(main.tally);
  const { logMarginalLikelihood } = estimateOf(main.tally);
  const shares = [...checks, ...dropped].map(({ tally }) => {
    const ratio = Math.exp(estimateOf(tally).logMarginalLikelihood - logMarginalLikelihood);
    return shareOutside(sample, posteriorSample(tally)) * ratio || 0;
  });
  return Math.max(0, ...shares);
}

async function effectsOf(
  context: RunContext,
  check: Attempt | FinishedAttempt,
): Promise<AttemptSpec['neighbour']> {
  const { spec, adaptation, tally } =
    'source' in check ? check : await startAttempt(context, check.spec);
  const proposals = { workers: context.pool.of(spec.method), frozen: adaptation.frozen };
  const key = [context.settings.seed, spec.name, 'effects'];
  const { effects } = await drawPosterior(
    context.model,
    proposals,
    posteriorSample(tally),
    32,
    key,
  );
  return meanEffects(summariseEffects(context.model, effects));
}

/** Draws the first stage, and returns the error that the whole run is expected to reach. */
async function firstStage(context: RunContext, main: Attempt): Promise<number> {
  const { draws, targetSe } = context.settings;
  const { tally, source } = main;
  const most = draws === undefined ? blockLimit(tally.parameters) : fixedBlocks(main, draws);
  await drawBlocks(tally, source, Math.min(LEAST_BLOCKS, most));
  const { standardError } = estimateOf(tally);
  const least = standardError * Math.sqrt(tally.blocks.length / most);
  return draws === undefined ? Math.max(least, Math.min(standardError, targetSe)) : least;
}

/** Adapts, and draws the first stage. An attempt without a block is refused. */
async function openAttempt(context: RunContext, spec: AttemptSpec): Promise<Attempt> {
  const startedAt = context.seconds();
  const attempt = await unlessOutOfTime(startAttempt(context, spec));
  if (!attempt) throw noBlockInTime(context);
  const adaptedAt = context.seconds();
  await firstStage(context, attempt);
  if (attempt.tally.blocks.length > 0) return attempt;
  const { trialEvaluations, blockEvaluations = NaN } = attempt.adaptation;
  const perBlock = ((adaptedAt - startedAt) * blockEvaluations) / trialEvaluations;
  throw noBlockInTime(context, adaptedAt + perBlock);
}

/** Adapts beside the light check, and revises until the first stage of draws gives no more cause. */
export async function chooseAttempt(
  context: RunContext,
  { onlyNewBlocks }: Pick<AttemptSpec, 'onlyNewBlocks'> = {},
): Promise<Attempts> {
  const { method, targetSe, draws, tuning } = context.settings;
  const { neighbour } = context.options;
  const adapted = openAttempt(context, {
    ...tuning,
    name: 'main',
    label: 'Sampling',
    method,
    onlyNewBlocks,
    effort: 'full',
    targetError: targetSe,
    finalError: context.options.finalSe,
    draws,
    posterior: context.posterior,
    neighbour: neighbour && meanEffects(neighbour.effects),
  });
  const checked = async (): Promise<Attempts['checks']> => {
    const kept = keptCheck(context, 'light');
    if (kept) return [kept];
    // Fewer draws cannot be reliable, whatever a check says.
    if ((draws ?? Infinity) < LEAST_EFFECTIVE_SIZE) return [];
    // Under a time limit the estimate comes first, and its check only if there is room.
    if (context.options.maxTime !== undefined) await adapted;
    const check =
      context.secondsLeft() > context.seconds() / 3 && (await runCheck(context, 'light'));
    return check ? [check] : [];
  };
  const [main, checks] = await Promise.all([adapted, checked()]);
  const attempts: Attempts = { main, checks, dropped: [], notes: [] };
  while (await revise(context, attempts, await firstStage(context, attempts.main)));
  return attempts;
}

/** Finished proposals make about half of their draws effective. */
const isWasteful = ({ tally }: Attempt): boolean =>
  weightDiagnostics(tally).effectiveSampleSize < 0.1 * drawCount(tally);

/** Takes one step against what is wrong with the draws so far. False if there is none to take. */
export async function revise(
  context: RunContext,
  attempts: Attempts,
  standardError: number,
): Promise<boolean> {
  return (await unlessOutOfTime(takeStep(context, attempts, standardError))) ?? false;
}

async function takeStep(
  context: RunContext,
  attempts: Attempts,
  standardError: number,
): Promise<boolean> {
  const { main, checks } = attempts;
  const { spec } = main;
  // Starting again needs as long as the run has taken so far.
  if (context.secondsLeft() < context.seconds()) return false;
  const replace = async (changes: Partial<AttemptSpec>, note: string): Promise<boolean> => {
    attempts.main = await openAttempt(context, { ...spec, ...changes });
    attempts.dropped.push(main);
    attempts.notes.push(note);
    return true;
  };

  if (main.resumed.size > 0 && main.adaptation.details.hurried && isWasteful(main)) {
    return replace(
      { name: `${spec.name}-unhurried` },
      "The checkpoint's proposals had been cut short by --max-time, and were too poor to draw on. They were made again.",
    );
  }

  const approximation = approximationOf(main.tally);
  if (approximation && tooCoarse(approximation.mean, standardError) && spec.compress !== false) {
    return replace(
      { name: `${spec.name}-exact`, compress: false },
      `Compressed trials moved the estimate by ${Math.abs(approximation.mean).toPrecision(2)}, over ` +
        'a tenth of its error, so the run was redone with every trial exact. --no-compress saves ' +
        'the first try.',
    );
  }

  const check = decidingAttempt(checks);
  const side = check && checkSide(estimateOf(main.tally), asCheck(check));
  const rough = check && checks.length === 1 && asCheck(check).standardError > LARGEST_CHECK_ERROR;
  if (!check || (side === 'agrees' && !rough)) return false;
  if (checks.length === 1) {
    const start = async (): Promise<AttemptSpec['neighbour']> =>
      side === 'higher' ? effectsOf(context, check) : undefined;
    const full = keptCheck(context, 'full') ?? (await runCheck(context, 'full', await start()));
    if (full) checks.push(full);
    return full !== undefined;
  }
  // The paper's method and a user's draws are what was asked for, so they are not replaced.
  const fixed = spec.method !== 'auto' || spec.posterior;
  if (side === 'lower' || fixed || spec.name.startsWith('again')) return false;
  const [first, second] = [main, check].map(({ tally }) =>
    estimateOf(tally).logMarginalLikelihood.toFixed(2),
  );
  return replace(
    { name: 'again', neighbour: await effectsOf(context, check) },
    `The first proposals missed part of the posterior: they gave ${first} and the cross-check ` +
      `${second}. The run was adapted again from the check.`,
  );
}

/** Of everything but the draws that count. */
export function overhead({ main, checks, dropped }: Attempts): number {
  const others = [...checks, ...dropped].reduce((sum, one) => sum + trialEvaluationsOf(one), 0);
  return main.adaptation.trialEvaluations + others;
}
