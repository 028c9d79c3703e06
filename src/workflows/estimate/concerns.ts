/** What the cross-check and the approximation add to the verdict on the weights. */

import { agreement } from '../../diagnostics/agreement.js';
import type { LogEstimate } from '../../diagnostics/evidence.js';
import type { Concern } from '../../diagnostics/verdict.js';
import { approximationOf, estimateOf } from '../../is2/summary.js';
import type { Tally } from '../../is2/tally.js';
import type { CrossCheck } from '../result/result.js';
import { FIRST_NEW_INDEX } from '../storage/format-1.js';

export interface Check extends LogEstimate {
  effort: 'light' | 'full';
  /** The size of its own approximation's error. */
  slack: number;
}

/** A check with a larger error would agree with anything. */
export const LARGEST_CHECK_ERROR = 0.25;

export const checkSide = (estimate: LogEstimate, check: Check): ReturnType<typeof agreement> =>
  agreement(estimate, check, check.slack);

/** An error of exactly zero passes even beside a standard error of zero. */
export const tooCoarse = (error: number, standardError: number): boolean =>
  error !== 0 && !(Math.abs(error) < standardError / 10);

export function judgeCheck(
  estimate: LogEstimate,
  check: Check | undefined,
): { crossCheck: CrossCheck | null; concerns: Concern[] } {
  if (!check) {
    const message =
      'The run was too short for a cross-check, so nothing confirms that every mode was found. ' +
      'Allow more --draws or a longer --max-time.';
    return { crossCheck: null, concerns: [{ verdict: 'doubtful', message }] };
  }
  const { logMarginalLikelihood, standardError, effort } = check;
  const side = checkSide(estimate, check);
  // A light check that is low was cut short, or would have been repeated.
  if (logMarginalLikelihood === -Infinity || (side === 'lower' && effort === 'light')) {
    const message =
      'The cross-check did not reach the posterior, so nothing confirms that every mode was ' +
      'found. Allow a longer --max-time, or compare other values of --seed.';
    return { crossCheck: null, concerns: [{ verdict: 'doubtful', message }] };
  }
  const agrees = side === 'agrees';
  const crossCheck = { logMarginalLikelihood, standardError, agrees, effort };
  if (agrees && standardError > LARGEST_CHECK_ERROR) {
    const message =
      `The cross-check was too rough (± ${standardError.toFixed(2)}) to confirm that every mode was found. ` +
      'Compare other values of --seed, or allow a longer --max-time if you gave one.';
    return { crossCheck, concerns: [{ verdict: 'doubtful', message }] };
  }
  if (agrees) return { crossCheck, concerns: [] };
  const shown = `${logMarginalLikelihood.toFixed(2)} ± ${standardError.toFixed(2)}`;
  const message =
    `The cross-check failed: an independent adaptation gave ${shown}. One of the two missed part ` +
    'of the posterior, most likely the lower. Compare other values of --seed, and look for ' +
    'what makes several modes, such as a floor, a contaminant or very fast trials.';
  return { crossCheck, concerns: [{ verdict: 'unreliable', message }] };
}

/** From the adaptation itself. One that started from the check's effects has no independent check. */
export function adaptationConcerns(attempt: string, doubts: string[] = []): Concern[] {
  const borrowed =
    'The posterior has several modes, and the proposals were started from the cross-check, so nothing ' +
    'independent confirms them. Compare other values of --seed, and trust the highest.';
  return [...doubts, ...(attempt.startsWith('again') ? [borrowed] : [])].map((message) => ({
    verdict: 'doubtful',
    message,
  }));
}

/** With fewer, a part has no error to be judged by, and its weight shows in the run's own error. */
const LEAST_PART = 4;

/** Proposals that were made again may miss a mode that the old ones found, or the other way round. */
export function remakingConcerns(tally: Tally): Concern[] {
  const parts = [false, true].map((isNew) => ({
    ...tally,
    blocks: tally.blocks.filter(({ index }) => index >= FIRST_NEW_INDEX === isNew),
  }));
  if (parts.some(({ blocks }) => blocks.length < LEAST_PART)) return [];
  const [kept, remade] = parts.map(estimateOf);
  const slack = parts.reduce((sum, part) => sum + Math.abs(approximationOf(part)?.mean || 0), 0);
  if (agreement(kept, remade, slack) === 'agrees') return [];
  const [was, is] = [kept, remade].map((part) => part.logMarginalLikelihood.toFixed(2));
  const message =
    `The blocks from the earlier release give ${was}, and the new ones ${is}. One of the two missed ` +
    'part of the posterior, most likely the lower. Estimate the model again in a new folder.';
  return [{ verdict: 'unreliable', message }];
}

export function approximationConcerns(error: number, standardError: number): Concern[] {
  if (!tooCoarse(error, standardError)) return [];
  const message =
    `Approximating the likelihood moved the estimate by ${Math.abs(error).toPrecision(2)}, over a ` +
    'tenth of its standard error. Run again with --no-compress.';
  return [{ verdict: 'doubtful', message }];
}

/** A mode that moves the estimate by less than this changes no Bayes factor. */
const HARMLESS_MODE = 0.005;

/** @param share The evidence that a check found outside the run's posterior, over the run's own. */
export function missedModeConcerns(share: number, standardError: number): Concern[] {
  const shift = Math.log1p(share);
  if (shift <= Math.max(standardError / 2, HARMLESS_MODE)) return [];
  const message =
    'An independent search found a part of the posterior that this run lacks, so the estimate is ' +
    `too low by ${shift.toPrecision(1)} or more. Look for parameters that can swap roles or signs, ` +
    'and rule out all modes but one with priors or bounds.';
  return [{ verdict: shift > 0.2 ? 'unreliable' : 'doubtful', message }];
}
