/**
 * A sweep's folder: a result and a checkpoint for each model. They are named by what decides them,
 * not by a place in the space, so a space may grow or be reordered and still find them.
 */

import { digest } from '../../data/fingerprint.js';
import { InputError } from '../../errors.js';
import type { Model } from '../../model-file/model.js';
import { exists } from '../../node/files.js';
import { join } from '../../node/paths.js';
import type { Settings } from '../estimate/options.js';
import { weightedDraws } from '../result/draws.js';
import { readResult } from '../result/file.js';
import type { Result } from '../result/result.js';
import { FormatVersionError } from '../storage/version-error.js';

type ModelIdentity = Pick<Model, 'digest' | 'data'>;

export interface ModelFiles {
  seed: number;
  file: string;
  checkpoint: string;
}

/** Errors of Bayes factors add in squares only if no two models share their random streams. */
export const seedFor = (seed: number, model: Pick<Model, 'digest'>): number =>
  parseInt(digest([seed, model.digest]).slice(0, 8), 16);

export function filesOf(
  folder: string,
  model: ModelIdentity,
  { seed, method, tuning }: Settings,
): ModelFiles {
  const name = digest([model.digest, model.data.fingerprint, seed, method, tuning]).slice(0, 16);
  return {
    seed: seedFor(seed, model),
    file: join(folder, 'results', `${name}.json`),
    checkpoint: join(folder, 'checkpoints', name),
  };
}

/** The stored result, if it is intact and really of this model and these data. */
export function recall(
  files: ModelFiles,
  model: ModelIdentity,
  notice: (message: string) => void,
): Result | undefined {
  if (!exists(files.file)) return undefined;
  try {
    const result = readResult(files.file);
    const same =
      result.digest === model.digest && result.data.fingerprint === model.data.fingerprint;
    if (same && result.draws && weightedDraws(result)) return result;
    notice(`${files.file} is not a whole result of its model and data, so it is estimated again.`);
  } catch (error) {
    // A later version's file is not ours to replace.
    if (!(error instanceof InputError) || error instanceof FormatVersionError) throw error;
    notice(`${files.file} is damaged, so its model is estimated again.`);
  }
  return undefined;
}
