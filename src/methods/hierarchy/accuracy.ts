import { concatenate } from '../../numerics/linear.js';
import { Random } from '../../numerics/random.js';
import { spreadRows } from '../../numerics/select.js';
import { drawWarped } from '../../proposals/warp.js';
import { type Compression, usefulCompressions } from './compress.js';
import type { Job } from './job.js';
import { subjectDraws } from './rounds.js';
import type { ChainDraws } from './sampling.js';
import type { SubjectProposal } from './subjects.js';

export interface Accuracy {
  compression: Compression | null;
  rows: number;
  exactRows: number;
}

/**
 * The coarsest compression whose error in the log evidence, judged on draws of the effects (for each
 * subject [draws, effects]), is well within `tolerance`.
 */
async function chooseCompression(
  job: Job,
  draws: Float64Array[],
  tolerance: number,
): Promise<Accuracy> {
  const input = { subjects: Int32Array.from(draws.keys()), effects: concatenate(draws) };
  const count = draws[0].length / job.structure.effects;
  async function evaluate(
    compression: Compression | null,
  ): Promise<{ values: Float64Array; rows: number }> {
    const result = await job.crew.run('logLikelihoods', { ...input, compression });
    job.trialEvaluations += count * result.rows;
    return result;
  }

  const exact = await evaluate(null);
  for (const compression of tolerance ? usefulCompressions(job.problem) : []) {
    const { values, rows } = await evaluate(compression);
    let total = 0;
    let squares = 0;
    values.forEach((value, i) => {
      const error = value === exact.values[i] ? 0 : (exact.values[i] - value) / count;
      total += error;
      squares += error * error;
    });
    if (Math.abs(total) + 2 * Math.sqrt(squares) < tolerance)
      return { compression, rows, exactRows: exact.rows };
  }
  return { compression: null, rows: exact.rows, exactRows: exact.rows };
}

/** Chains only shape the proposals, so a tenth of a log unit in each subject does them no harm. */
export function chainCompression(job: Job, proposals: SubjectProposal[]): Promise<Accuracy> {
  const { effects: size, subjects } = job.structure;
  const random = new Random([...job.settings.key, 'accuracy']);
  const draws = proposals.map(({ warp, mixture }) => {
    const withoutTail = { warp, mixture: { ...mixture, weights: mixture.weights.with(-1, 0) } };
    const effects = new Float64Array(8 * size);
    for (let at = 0; at < effects.length; at += size)
      drawWarped(withoutTail, random, effects.subarray(at, at + size));
    return effects;
  });
  return chooseCompression(job, draws, 0.15 * Math.sqrt(subjects));
}

/** For the draws that count. Even a run with a rough target can end with an error near 0.04. */
export function finalCompression(job: Job, draws: ChainDraws[]): Promise<Accuracy> {
  const { structure, settings, problem } = job;
  const error =
    settings.effort === 'light' ? 0.5 : Math.min(0.04, settings.finalError ?? settings.targetError);
  const count = settings.effort === 'light' || structure.subjects > 100 ? 8 : 32;
  return chooseCompression(
    job,
    problem.subjects.map((_, j) =>
      spreadRows(subjectDraws(draws, j).effects, structure.effects, count),
    ),
    settings.compress === false ? 0 : 0.04 * error,
  );
}
