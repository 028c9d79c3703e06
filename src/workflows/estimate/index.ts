import { drawBlocks, drawToTarget } from '../../is2/sample.js';
import { estimateOf } from '../../is2/summary.js';
import { blockLimit } from '../../is2/tally.js';
import type { ModelInput } from '../../model-file/load.js';
import { buildResult, preparationOf } from './build-result.js';
import { type RunContext, withRunContext } from './context.js';
import { affordableDraws } from './effects.js';
import type { EstimateOptions } from './options.js';
import { storing } from '../result/file.js';
import { type Attempts, chooseAttempt, fixedBlocks, overhead, revise } from './choose-attempt.js';
import type { Result, RunRecord } from '../result/result.js';

/** The log marginal likelihood of a model, with its standard error, verdict and posterior. */
export function estimate(model: ModelInput, options: EstimateOptions = {}): Promise<Result> {
  return storing(options.out, () => estimateSince(performance.now(), model, options));
}

/** With the time counted from `startedAt`, which is 0 for the start of the process. */
export function estimateSince(
  startedAt: number,
  model: ModelInput,
  options: EstimateOptions,
): Promise<Result> {
  return withRunContext(model, options, startedAt, async (context) => {
    const attempts = await chooseAttempt(context);
    let stoppedBy = await sample(context, attempts);
    // A smaller error can bring out a fault that the first stage did not show.
    for (
      let { main } = attempts;
      await revise(context, attempts, estimateOf(main.tally).standardError);
    ) {
      if (attempts.main !== main) stoppedBy = await sample(context, attempts);
      ({ main } = attempts);
    }
    context.checkpoint.flush();
    options.onProgress?.({ stage: 'Summarising' });
    const { tally, resumed, source } = attempts.main;
    const { threads, width } = context.pool;
    const secondsPerDraw =
      ((source.secondsToAnswer ?? 0) * threads) / (width * tally.drawsPerBlock);
    return buildResult(preparationOf(context, attempts), {
      tally,
      stoppedBy,
      resumedDraws: [...resumed.values()].reduce((sum, draws) => sum + draws, 0),
      pool: context.pool,
      machine: context.pool,
      predict: (effects, random) => context.model.predict(effects, random),
      seconds: context.seconds,
      mostDraws: () => affordableDraws(context.secondsToCutOff() / 2, secondsPerDraw, threads),
      drawsOut: options.drawsOut,
      resample: options.resample,
    });
  });
}

async function sample(context: RunContext, attempts: Attempts): Promise<RunRecord['stoppedBy']> {
  const { main } = attempts;
  const { tally, source } = main;
  const { draws, targetSe } = context.settings;
  if (draws !== undefined) {
    return (await drawBlocks(tally, source, fixedBlocks(main, draws))) ? 'draws' : 'time';
  }
  return drawToTarget(tally, source, {
    targetError: targetSe,
    limit: blockLimit(tally.parameters),
    timed: context.options.maxTime !== undefined,
    overhead: overhead(attempts) / Math.max(1, tally.blocks[0].trialEvaluations),
  });
}
