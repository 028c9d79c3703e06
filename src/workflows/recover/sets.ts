/**
 * Simulates each data set and estimates every model on it. An estimate's file is named by what
 * decides it, so a study may gain sets or models and still find it.
 */

import { DeviceUnavailableError } from '../../../kernels/device.js';
import { digest } from '../../data/fingerprint.js';
import { column, weightedMean } from '../../diagnostics/expectation.js';
import type { LogEstimate } from '../../diagnostics/evidence.js';
import type { Verdict } from '../../diagnostics/verdict.js';
import { OutOfTimeError } from '../../errors.js';
import { loadModel } from '../../model-file/load.js';
import type { Simulation } from '../../model-file/model.js';
import { makeFolder } from '../../node/files.js';
import { join } from '../../node/paths.js';
import { estimate } from '../estimate/index.js';
import { toRows } from '../inspect/simulate.js';
import { weightedDraws } from '../result/draws.js';
import type { Result } from '../result/result.js';
import { readIntactPack, writePack } from '../storage/pack.js';
import { reasonOf } from '../sweep/state.js';
import { seedFor } from '../sweep/store.js';
import { type Candidate, type SetName, simulateSet, type Study } from './study.js';
import type { FailedSet } from './summary.js';

/** What is kept of one model's estimate on one set. */
export interface Fit extends LogEstimate {
  verdict: Verdict;
  /** True if the simulator left its likelihood in making the set. */
  censored: boolean;
  /** Empty unless this model made the set. */
  parameters: { name: string; truth: number; median: number; rank: number }[];
}

export interface Outcomes {
  /** Each with the fits of all models. */
  finished: (SetName & { fits: Fit[] })[];
  failed: FailedSet[];
}

function rankTruths(result: Result, truths: Record<string, number>): Fit['parameters'] {
  const draws = weightedDraws(result);
  return draws.parameters.flatMap((name, p) => {
    const truth = truths[name];
    if (!Number.isFinite(truth)) return [];
    const values = column(draws.values, draws.parameters.length, p);
    const { mean } = weightedMean(
      draws,
      values.map((value) => Number(value < truth)),
    );
    return { name, truth, median: result.posterior[name].q50, rank: Math.min(mean, 1) };
  });
}

/** Nothing if time runs out first. */
async function fitSet(
  { settings, options }: Study,
  { keys }: Candidate,
  simulation: Simulation,
  own: boolean,
  secondsLeft: number,
): Promise<Fit | undefined> {
  const model = await loadModel(keys, { data: toRows(simulation.data) });
  const result = await estimate(model, {
    ...options,
    out: undefined,
    data: undefined,
    set: undefined,
    checkpoint: undefined,
    onProgress: undefined,
    seed: seedFor(settings.seed, model),
    maxTime: secondsLeft < Infinity ? secondsLeft : undefined,
  });
  if (result.run.stoppedBy === 'time') return undefined;
  const { logMarginalLikelihood, standardError, verdict } = result;
  return {
    logMarginalLikelihood,
    standardError,
    verdict,
    censored: Boolean(simulation.censored),
    parameters: own ? rankTruths(result, simulation.parameters) : [],
  };
}

function recall(file: string | undefined, { options }: Study): Fit | undefined {
  if (file === undefined) return undefined;
  const notice = (damage: string): void => options.onNotice?.(`${damage} It is estimated again.`);
  return readIntactPack<Fit>(file, 'fit', notice)?.contents;
}

/** @param folder Where estimates are kept, if they are. */
export async function runSets(study: Study, sets: SetName[], folder?: string): Promise<Outcomes> {
  const { candidates, settings, options } = study;
  const deadline = performance.now() + 1000 * (options.maxTime ?? Infinity);
  const secondsLeft = (): number => (deadline - performance.now()) / 1000;
  if (folder !== undefined) makeFolder(folder);
  const outcomes: Outcomes = { finished: [], failed: [] };
  for (const [done, name] of sets.entries()) {
    options.onProgress?.({ stage: 'Data sets', done, total: sets.length });
    options.signal?.throwIfAborted();
    const maker = candidates[name.truth];
    const identity = [maker.model.digest, maker.parameters, name.set, settings];
    const fits: Fit[] = [];
    let simulation: Simulation | undefined;
    try {
      for (const candidate of candidates) {
        const id = digest([...identity, candidate.model.digest]).slice(0, 16);
        const file = folder && join(folder, `${id}.is2`);
        let fit = recall(file, study);
        if (!fit && secondsLeft() > 0) {
          simulation ??= simulateSet(study, name);
          fit = await fitSet(study, candidate, simulation, candidate === maker, secondsLeft());
          if (fit && file) writePack(file, 'fit', fit);
        }
        if (fit) fits.push(fit);
      }
      if (fits.length === candidates.length) outcomes.finished.push({ ...name, fits });
    } catch (error) {
      if (options.signal?.aborted || error instanceof DeviceUnavailableError) throw error;
      if (error instanceof OutOfTimeError) continue;
      outcomes.failed.push({ model: maker.name, set: name.set, reason: reasonOf(error) });
    }
  }
  return outcomes;
}
