/** What the steps of one estimate share: the model, the threads, the checkpoint and the clock. */

import type { PosteriorDraws } from '../../is2/method.js';
import type { Work } from '../../node/auto-device.js';
import { type ModelInput, toModel } from '../../model-file/load.js';
import type { Model } from '../../model-file/model.js';
import { withOutputs } from '../../node/files.js';
import type { Pool } from '../../node/threads/pool.js';
import { findMethod } from '../../recipes/index.js';
import { type Checkpoint, noCheckpoint, openCheckpoint } from '../storage/checkpoint.js';
import { identityOf } from '../storage/identity.js';
import { packHash } from '../storage/pack.js';
import { type Clock, startClock, withTimedPool } from './clock.js';
import { type EstimateOptions, type Settings, settingsOf } from './options.js';

export interface RunContext extends Clock {
  model: Model;
  options: EstimateOptions;
  settings: Settings;
  posterior?: PosteriorDraws & { warnings: string[] };
  pool: Pool;
  checkpoint: Checkpoint;
}

/** Only its order of magnitude matters, for the choice of a device. */
export function expectedWork(
  { problem, data }: Pick<Model, 'problem' | 'data'>,
  settings: Settings,
): Work {
  const { method, draws, targetSe, tuning } = settings;
  if (problem.kind === 'estimator') return { trialEvaluations: 0 };
  const length = Math.max(1, draws === undefined ? (0.05 / targetSe) ** 2 : draws / 10_000);
  if (method === 'paper') return { trialEvaluations: 3e6 * length * data.trials };
  const compressed = problem.kind === 'hierarchy' && tuning.compress !== false;
  const rows = compressed ? Math.min(data.trials, 150 * data.subjects) : data.trials;
  const trialEvaluations = (problem.kind === 'choice' ? 1e5 : 1e4) * (2 + length) * rows;
  return { trialEvaluations };
}

function posteriorOf(
  model: Model,
  options: EstimateOptions,
): Promise<RunContext['posterior']> | undefined {
  if (!options.posterior) return undefined;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most runs never need it
  const reader: typeof import('../posterior/index.js') = require('../posterior/index.js');
  return reader.readPosterior(options.posterior, model, { map: options.posteriorMap });
}

/**
 * Reads and checks everything, runs the steps, and then frees the threads and saves what was drawn,
 * however the steps ended.
 *
 * @param startedAt When the run's time began, on the scale of `performance.now()`.
 */
export function withRunContext<T>(
  input: ModelInput,
  options: EstimateOptions,
  startedAt: number,
  steps: (context: RunContext) => Promise<T>,
): Promise<T> {
  return withOutputs(
    { '--draws-out': options.drawsOut },
    () => run(input, options, startedAt, steps),
    { '--checkpoint': options.checkpoint },
  );
}

async function run<T>(
  input: ModelInput,
  options: EstimateOptions,
  startedAt: number,
  steps: (context: RunContext) => Promise<T>,
): Promise<T> {
  const settings = settingsOf(options);
  const model = await toModel(input, options);
  findMethod(model.problem, settings.method);
  const posterior = await posteriorOf(model, options);
  const checkpoint = checkpointOf(model, settings, posterior, options);
  const clock = startClock(startedAt, options.maxTime);
  try {
    return await withTimedPool(model, options, expectedWork(model, settings), clock, (pool) =>
      steps({ model, options, settings, posterior, pool, checkpoint, ...clock }),
    );
  } finally {
    checkpoint.flush();
  }
}

function checkpointOf(
  model: Model,
  { seed, method, tuning }: Settings,
  posterior: PosteriorDraws | undefined,
  options: EstimateOptions,
): Checkpoint {
  if (options.checkpoint === undefined) return noCheckpoint;
  const identity = identityOf(model, {
    '--seed': seed,
    '--method': method,
    '--no-compress': tuning.compress === false || undefined,
    '--particles': tuning.particles,
    '--proposal': tuning.proposal,
    '--chains': tuning.chains,
    '--sampler-draws': tuning.samplerDraws,
    '--posterior': posterior && `draws ${packHash('proposals', posterior.values).slice(0, 12)}`,
  });
  return openCheckpoint(options.checkpoint, identity, (message) => options.onNotice?.(message));
}
