/** A rough estimate of every model, then more draws for those that the conclusions hang on. */

import { DeviceUnavailableError } from '../../../kernels/device.js';
import { InputError } from '../../errors.js';
import { wantedErrors } from '../../inference/inclusion.js';
import { estimate } from '../estimate.js';
import type { Settings } from '../estimate/options.js';
import { writeResult } from '../result/file.js';
import type { Evidence, Result } from '../result/result.js';
import type { Member } from './members.js';
import type { SweepOptions } from './options.js';
import { recall, shelfOf } from './store.js';

/** The errors that runs aim at, as multiples of the target. The first pass takes the first. */
const LEVELS = [4, 2, 1];

export interface Entry extends Member {
  /** Without its bulk, which stays in `file`. */
  result?: Evidence & Pick<Result, 'run' | 'model' | 'posterior' | 'effects'>;
  file?: string;
  /** The smallest error that this process has aimed at. */
  aimedAt?: number;
  extended?: boolean;
}

export interface Campaign {
  entries: Entry[];
  folder: string;
  settings: Settings;
  options: SweepOptions;
  secondsLeft(): number;
  warnings: string[];
}

export const evidenceOf = ({ result, exact }: Entry): Evidence | undefined => result ?? exact;

export const reasonOf = (failure: unknown): string =>
  failure instanceof InputError
    ? failure.message
    : `Internal error: ${(failure as Error)?.message ?? failure}`;

function keep(entry: Entry, result: Result, file: string): void {
  const {
    logMarginalLikelihood,
    standardError,
    verdict,
    warnings,
    data,
    run,
    model,
    posterior,
    effects,
  } = result;
  const evidence = {
    name: entry.name,
    logMarginalLikelihood,
    standardError,
    verdict,
    warnings,
    data,
  };
  entry.result = { ...evidence, run, model, posterior, effects };
  entry.file = file;
}

/** The best of the estimated models that differ least from this one. */
function neighbourOf({ entries }: Campaign, entry: Entry): Entry['result'] {
  const distance = ({ picks }: Entry): number =>
    picks.filter((pick, a) => pick !== entry.picks[a]).length;
  const [nearest] = entries
    .filter((other) => other !== entry && other.result && other.result.verdict !== 'unreliable')
    .sort(
      (a, b) =>
        distance(a) - distance(b) ||
        b.result!.logMarginalLikelihood - a.result!.logMarginalLikelihood,
    );
  return nearest?.result;
}

/** Runs a model, or takes its checkpoint further. Returns what it failed with, if it did. */
async function advance(
  campaign: Campaign,
  entry: Entry,
  targetSe: number,
  stage: string,
  waiting: number,
): Promise<unknown> {
  const { folder, settings, options } = campaign;
  const { seed, file, checkpoint } = shelfOf(folder, entry.model!, settings);
  const left = campaign.secondsLeft();
  if (left <= 0) return new InputError('Time ran out before its turn. Allow a longer --max-time.');
  entry.aimedAt = targetSe;
  let result: Result;
  try {
    const model = await entry.model!.load();
    if (model.digest !== entry.model!.digest)
      throw new InputError('Its data changed during the sweep.');
    result = await estimate(model, {
      ...options,
      seed,
      checkpoint,
      targetSe: settings.draws === undefined ? targetSe : undefined,
      // Twice an even share, so that one hard model does not take the time of all the rest.
      maxTime: left < Infinity ? (2 * left) / (waiting + 1) : undefined,
      neighbour: neighbourOf(campaign, entry),
      onProgress: ({ done, total }) =>
        options.onProgress?.({ stage: `${stage}: ${entry.name}`, done, total }),
    });
  } catch (error) {
    if (options.signal?.aborted || error instanceof DeviceUnavailableError) throw error;
    return error ?? new Error('The run ended without a reason.');
  }
  writeResult(file, result);
  keep(entry, result, file);
  return undefined;
}

/** False if the run is precise enough, or was asked for as much before and could not give it. */
function wouldGain({ result, aimedAt = Infinity }: Entry, targetSe: number): boolean {
  if (!result || result.standardError <= targetSe || aimedAt <= targetSe) return false;
  const { stoppedBy, targetSe: earlier } = result.run;
  return !(stoppedBy === 'limit' && earlier !== null && earlier <= targetSe);
}

export async function firstPass(campaign: Campaign): Promise<void> {
  const { entries, folder, settings, options } = campaign;
  const rough = LEVELS[0] * settings.targetSe;
  const notice = (message: string): void => options.onNotice?.(message);
  for (const entry of entries) {
    if (entry.failure) notice(`${entry.name} cannot be estimated. ${reasonOf(entry.failure)}`);
    if (!entry.model) continue;
    const shelf = shelfOf(folder, entry.model, settings);
    const stored = recall(shelf, entry.model, notice);
    if (!stored) continue;
    // The space may have grown since, and the name with it.
    if (stored.name !== entry.name) writeResult(shelf.file, { ...stored, name: entry.name });
    keep(entry, stored, shelf.file);
  }
  const due = entries.filter((entry) => {
    const { model, result } = entry;
    if (!result) return model;
    if (settings.draws !== undefined) return result.run.draws < settings.draws;
    return result.run.stoppedBy === 'time' || wouldGain(entry, rough);
  });
  for (const [i, entry] of due.entries()) {
    const failure = await advance(
      campaign,
      entry,
      rough,
      `Model ${i + 1} of ${due.length}`,
      due.length - i,
    );
    if (failure && entry.result) couldNotExtend(campaign, entry, failure);
    else if (failure) {
      entry.failure = failure;
      if (entry.aimedAt) notice(`${entry.name} failed. ${reasonOf(failure)}`);
    }
  }
}

function couldNotExtend({ warnings }: Campaign, entry: Entry, failure: unknown): void {
  entry.aimedAt = 0;
  warnings.push(
    `${entry.name}: it could not get more draws, so its earlier result stands. ${reasonOf(failure)}`,
  );
}

/** @param effects Each says whether a model has it. */
export async function refine(
  campaign: Campaign,
  effects: ((entry: Entry) => boolean)[],
): Promise<void> {
  const { targetSe, draws } = campaign.settings;
  const entries = campaign.entries.filter(evidenceOf);
  // Each round takes a model down a level, so the rounds end.
  while (draws === undefined && entries.length > 0) {
    const within = effects.map((has) => entries.map(has));
    const wanted = wantedErrors(
      entries.map((entry) => evidenceOf(entry)!),
      within,
      targetSe,
    );
    const due = entries.flatMap((entry, k) => {
      // A rough run is often short of a good verdict only for its few draws.
      const error = entry.result?.verdict === 'reliable' ? wanted[k] : targetSe;
      const level = targetSe * (LEVELS.find((level) => level * targetSe <= error) ?? 1);
      return entry.result && entry.result.standardError > error && wouldGain(entry, level)
        ? { entry, level }
        : [];
    });
    if (due.length === 0) return;
    for (const [i, { entry, level }] of due.entries()) {
      const failure = await advance(campaign, entry, level, `Refining to ${level}`, due.length - i);
      if (failure) couldNotExtend(campaign, entry, failure);
      else entry.extended = true;
    }
  }
}
