/** A rough estimate of every model, then more draws for those that the conclusions hang on. */

import { wantedErrors } from '../../diagnostics/inclusion.js';
import { writeResult } from '../result/file.js';
import type { Result } from '../result/result.js';
import { type SweepState, type Entry, evidenceOf, reasonOf } from './state.js';
import { advance, blocksAt, keep } from './run.js';
import { recall, filesOf } from './store.js';

/** The errors that runs aim at, as multiples of the target. The first pass takes the first. */
const LEVELS = [4, 2, 1];

/** A run that would need more blocks than this has a heavy tail, which draws are slow to mend. */
const LONGEST_FOR_A_DOUBT = 256;

/** A rough run often lacks only draws for a good verdict. A doubt is let stand if those are dear. */
const needsVerdict = (result: Result, targetSe: number): boolean =>
  result.verdict === 'unreliable' ||
  (result.verdict === 'doubtful' && blocksAt(result, targetSe) <= LONGEST_FOR_A_DOUBT);

/** False if the run is precise enough, or was asked for as much before and could not give it. */
function wouldGain({ result, aimedAt = Infinity }: Entry, targetSe: number): boolean {
  if (!result || result.standardError <= targetSe || aimedAt <= targetSe) return false;
  const { stoppedBy, targetSe: earlier } = result.run;
  return !(stoppedBy === 'limit' && earlier !== null && earlier <= targetSe);
}

export async function firstPass(state: SweepState): Promise<void> {
  const { entries, folder, settings, options } = state;
  const rough = LEVELS[0] * settings.targetSe;
  const notice = (message: string): void => options.onNotice?.(message);
  for (const entry of entries) {
    if (entry.failure) notice(`${entry.name} cannot be estimated. ${reasonOf(entry.failure)}`);
    if (!entry.model) continue;
    const files = filesOf(folder, entry.model, settings);
    const stored = recall(files, entry.model, notice);
    if (!stored) continue;
    // The space may have grown since, and the name with it.
    if (stored.name !== entry.name) writeResult(files.file, { ...stored, name: entry.name });
    keep(entry, stored, files.file);
  }
  const due = entries.filter((entry) => {
    const { model, result } = entry;
    if (!result) return model;
    if (settings.draws !== undefined) return result.run.draws < settings.draws;
    return result.run.stoppedBy === 'time' || wouldGain(entry, rough);
  });
  for (const [i, entry] of due.entries()) {
    const failure = await advance(
      state,
      entry,
      rough,
      `Model ${i + 1} of ${due.length}`,
      due.length - i,
    );
    if (failure && entry.result) couldNotExtend(state, entry, failure);
    else if (failure) {
      entry.failure = failure;
      if (entry.aimedAt) notice(`${entry.name} failed. ${reasonOf(failure)}`);
    }
  }
}

function couldNotExtend({ warnings }: SweepState, entry: Entry, failure: unknown): void {
  entry.aimedAt = 0;
  warnings.push(
    `${entry.name}: it could not get more draws, so its earlier result stands. ${reasonOf(failure)}`,
  );
}

/** @param effects Each says whether a model has it. */
export async function refine(
  state: SweepState,
  effects: ((entry: Entry) => boolean)[],
): Promise<void> {
  const { targetSe, draws } = state.settings;
  const entries = state.entries.filter(evidenceOf);
  // Each round takes a model down a level, so the rounds end.
  while (draws === undefined && entries.length > 0) {
    const within = effects.map((has) => entries.map(has));
    const wanted = wantedErrors(
      entries.map((entry) => evidenceOf(entry)!),
      within,
      targetSe,
    );
    const due = entries.flatMap((entry, k) => {
      const error = entry.result && needsVerdict(entry.result, targetSe) ? targetSe : wanted[k];
      const level = targetSe * (LEVELS.find((level) => level * targetSe <= error) ?? 1);
      return entry.result && entry.result.standardError > error && wouldGain(entry, level)
        ? { entry, level }
        : [];
    });
    if (due.length === 0) return;
    for (const [i, { entry, level }] of due.entries()) {
      const failure = await advance(state, entry, level, `Refining to ${level}`, due.length - i);
      if (failure) couldNotExtend(state, entry, failure);
      else entry.extended = true;
    }
  }
}
