import { drawBlocks, drawToTarget } from '../../is2/sample.js';
import { estimateOf } from '../../is2/summary.js';
import { blockLimit } from '../../is2/tally.js';
import type { ModelInput } from '../../model-file/load.js';
import type { Attempt } from './attempt.js';
import { conclude, groundworkOf } from './conclude.js';
import { type Job, withJob } from './job.js';
import type { EstimateOptions } from './options.js';
import { amend, fixedBlocks, settle } from './settle.js';
import type { Result, RunRecord } from '../result/result.js';
import { prepareOutput } from '../../node/files.js';

/** The log marginal likelihood of a model, with its standard error, verdict and posterior. */
export function estimate(model: ModelInput, options: EstimateOptions = {}): Promise<Result> {
  return estimateSince(performance.now(), model, options);
}

/** With the time counted from `startedAt`, which is 0 for the start of the process. */
export async function estimateSince(
  startedAt: number,
  model: ModelInput,
  options: EstimateOptions,
): Promise<Result> {
  if (options.drawsOut !== undefined) prepareOutput(options.drawsOut);
  return withJob(model, options, startedAt, async (job) => {
    const settlement = await settle(job);
    let stoppedBy = await sample(job, settlement.main);
    // A smaller error can bring out a fault that the first stage did not show.
    for (
      let { main } = settlement;
      await amend(job, settlement, estimateOf(main.tally).standardError);
    ) {
      if (settlement.main !== main) stoppedBy = await sample(job, (main = settlement.main));
    }
    job.checkpoint.flush();
    options.onProgress?.({ stage: 'Summarising' });
    const { tally, resumed } = settlement.main;
    return conclude(groundworkOf(job, settlement), {
      tally,
      stoppedBy,
      resumedDraws: resumed.size * tally.drawsPerBlock,
      crews: job.crews,
      machine: job.crews,
      predict: (effects, random) => job.model.predict(effects, random),
      seconds: job.seconds,
      drawsOut: options.drawsOut,
      resample: options.resample,
    });
  });
}

async function sample(job: Job, main: Attempt): Promise<RunRecord['stoppedBy']> {
  const { tally, source } = main;
  const { draws, targetSe } = job.settings;
  if (draws !== undefined) {
    return (await drawBlocks(tally, source, fixedBlocks(main, draws))) ? 'draws' : 'time';
  }
  return drawToTarget(tally, source, {
    targetError: targetSe,
    limit: blockLimit(tally.parameters),
    timed: job.options.maxTime !== undefined,
  });
}
