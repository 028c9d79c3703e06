/** One model's run within a sweep. */

import { DeviceUnavailableError } from '../../../kernels/device.js';
import { InputError } from '../../errors.js';
import { exists } from '../../node/files.js';
import { estimate } from '../estimate/index.js';
import { writeResult } from '../result/file.js';
import type { Result } from '../result/result.js';
import type { SweepState, Entry } from './state.js';
import { filesOf } from './store.js';

/** Proposals that were good enough for a rough error, but would need more blocks, are adapted anew. */
const LONGEST_EXTENSION = 1024;

export function keep(entry: Entry, result: Result, file: string): void {
  entry.result = {
    ...result,
    name: entry.name,
    draws: undefined,
    fit: [],
    curves: { running: [], tail: [] },
  };
  entry.file = file;
}

/** The blocks that a run would have in all at a smaller error. */
export const blocksAt = ({ diagnostics, standardError }: Result, targetSe: number): number =>
  diagnostics.blocks * (standardError / targetSe) ** 2;

function checkpointFor({ result }: Entry, first: string, targetSe: number): string {
  const second = `${first}-again`;
  return exists(second) || (result && blocksAt(result, targetSe) > LONGEST_EXTENSION)
    ? second
    : first;
}

/** The best of the estimated models that differ least from this one. */
function neighbourOf({ entries }: SweepState, entry: Entry): Entry['result'] {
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
export async function advance(
  state: SweepState,
  entry: Entry,
  targetSe: number,
  stage: string,
  waiting: number,
): Promise<unknown> {
  const { folder, settings, options } = state;
  const { seed, file, checkpoint } = filesOf(folder, entry.model!, settings);
  const left = state.secondsLeft();
  if (left <= 0) return new InputError('Time ran out before its turn. Allow a longer --max-time.');
  entry.aimedAt = targetSe;
  let result: Result;
  try {
    const model = await entry.model!.load();
    if (model.digest !== entry.model!.digest)
      throw new InputError('Its data changed during the sweep.');
    result = await estimate(model, {
      ...options,
      data: undefined,
      set: undefined,
      out: undefined,
      seed,
      checkpoint:
        settings.draws === undefined ? checkpointFor(entry, checkpoint, targetSe) : checkpoint,
      finalSe: settings.targetSe,
      targetSe: settings.draws === undefined ? targetSe : undefined,
      // Twice an even share, so that one hard model does not take the time of all the rest.
      maxTime: left < Infinity ? (2 * left) / (waiting + 1) : undefined,
      neighbour: neighbourOf(state, entry),
      onProgress: ({ done, total }) =>
        options.onProgress?.({ stage: `${stage}: ${entry.name}`, done, total }),
    });
  } catch (error) {
    if (options.signal?.aborted || error instanceof DeviceUnavailableError) throw error;
    return error ?? new Error('The run ended without a reason.');
  }
  // A new adaptation that is cut short can be worse than the run that it was to replace.
  if (
    result.run.stoppedBy === 'time' &&
    result.standardError > (entry.result?.standardError ?? Infinity)
  ) {
    return new InputError('Time ran out. Allow a longer --max-time.');
  }
  writeResult(file, result);
  keep(entry, result, file);
  return undefined;
}
