/** The state of a sweep: each model with what is known of it so far. */

import { InputError } from '../../errors.js';
import { type Settings, settingsOf } from '../estimate/options.js';
import type { Evidence, Result } from '../result/result.js';
import { makeFolder } from '../../node/files.js';
import { loadMembers, type Member } from './members.js';
import type { SweepOptions } from './options.js';
import { choicesOf, type Point, pointsOf, type Space } from './space.js';
import type { FailedModel } from './summary.js';

export interface Entry extends Member {
  /** Without its bulk, which stays in `file`. */
  result?: Result;
  file?: string;
  /** The smallest error that this process has aimed at. */
  aimedAt?: number;
  extended?: boolean;
}

export interface SweepState {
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

export const failedModels = (space: Space, entries: Entry[]): FailedModel[] =>
  entries
    .filter((entry) => !evidenceOf(entry))
    .map((entry) => ({
      name: entry.name,
      choices: choicesOf(space, entry),
      reason: reasonOf(entry.failure),
    }));

/**
 * Checks the options and reads the models, so that a fault of the whole space shows before any work.
 *
 * @param part The models of one shard. Without it, all.
 */
export async function openSweep(
  space: Space,
  folder: string,
  options: SweepOptions,
  part?: Point[],
): Promise<SweepState> {
  const deadline = performance.now() + 1000 * (options.maxTime ?? Infinity);
  const settings = settingsOf(options);
  options.onProgress?.({ stage: 'Reading the models' });
  const { members, unused } = await loadMembers(space, part ?? pointsOf(space), options);
  if (!part) {
    if (!members.some(({ model }) => model))
      throw members.find(({ failure }) => failure)?.failure ?? nothingToEstimate(space);
    // A name that no model has is a misspelling, unless it belongs to one that could not be read.
    if (unused.length && members.every(({ failure }) => !failure)) throw unused[0];
  }
  makeFolder(folder);
  const warnings = part
    ? []
    : unused.map((error) => `No model took this setting. ${reasonOf(error)}`);
  return {
    entries: members,
    folder,
    settings,
    options,
    warnings,
    secondsLeft: () => (deadline - performance.now()) / 1000,
  };
}

const nothingToEstimate = ({ label }: Space): InputError =>
  new InputError(`${label}: no model has a coefficient. List some under coefficients.`);
