/** A result's evidence without each subject, from its stored draws. */

import { agreement } from '../../diagnostics/agreement.js';
import type { LogEstimate } from '../../diagnostics/evidence.js';
import { column } from '../../diagnostics/expectation.js';
import { withoutSubject } from '../../diagnostics/influence.js';
import { drawBlocks } from '../../is2/sample.js';
import { estimateOf } from '../../is2/summary.js';
import type { Model } from '../../model-file/model.js';
import { type Attempt, startAttempt } from '../estimate/attempt.js';
import { CHECK_BLOCKS } from '../estimate/choose-attempt.js';
import { type RunContext, withRunContext } from '../estimate/context.js';
import { meanEffects } from '../estimate/effects.js';
import type { EstimateOptions } from '../estimate/options.js';
import { weightedDraws } from '../result/draws.js';
import type { Result } from '../result/result.js';

const DRAWS_PER_TASK = 256;

/**
 * A result holds no proposals for the subjects' effects, so they are adapted again. Ones that miss a
 * subject's mode would misjudge that subject, so they must first give the result's own evidence.
 */
async function adaptAgain(context: RunContext, result: Result): Promise<Attempt | undefined> {
  for (const effort of ['light', 'full'] as const) {
    const attempt = await startAttempt(context, {
      ...context.settings.tuning,
      name: `influence-${effort}`,
      label: `Preparing ${result.name}`,
      method: 'auto',
      effort,
      targetError: context.settings.targetSe,
      neighbour: meanEffects(result.effects),
    });
    await drawBlocks(attempt.tally, attempt.source, CHECK_BLOCKS.light);
    if (agreement(result, estimateOf(attempt.tally)) === 'agrees') return attempt;
  }
  return undefined;
}

/** [draws, subjects]: log p̂(yⱼ | θ) at each row of `values`. */
async function logLikelihoods(
  { model, pool, settings }: RunContext,
  { adaptation: { frozen } }: Attempt,
  values: Float64Array,
  replicate: number,
): Promise<Float64Array> {
  const step = DRAWS_PER_TASK * model.parameters.length;
  const all = new Float64Array((values.length / model.parameters.length) * model.subjects.length);
  const tasks = Array.from({ length: Math.ceil(values.length / step) }, async (_, task) => {
    const part = await pool.of('auto').run('subjectLogLikelihoods', {
      frozen,
      values: values.slice(task * step, (task + 1) * step),
      key: [settings.seed, 'influence', replicate, task],
    });
    all.set(part, task * DRAWS_PER_TASK * model.subjects.length);
  });
  await Promise.all(tasks);
  return all;
}

/** For each subject, or nothing where the weights do not allow it. */
export function reweightSubjects(
  result: Result,
  model: Model,
  options: EstimateOptions,
): Promise<(LogEstimate | undefined)[]> {
  const draws = weightedDraws(result);
  return withRunContext(model, options, performance.now(), async (context) => {
    const attempt = await adaptAgain(context, result);
    if (!attempt) return [];
    const replicates = await Promise.all(
      [0, 1].map((replicate) => logLikelihoods(context, attempt, draws.values, replicate)),
    );
    return model.subjects.map((_, j) => {
      const [first, second] = replicates.map((all) => column(all, model.subjects.length, j));
      return withoutSubject(result, draws, first, second, context.settings.targetSe);
    });
  });
}
