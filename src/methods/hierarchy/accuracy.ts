import { concatenate } from '../../numerics/linear.js';
import { type Compression, usefulCompressions } from './compress.js';
import type { Job } from './job.js';

export interface Accuracy {
  compression: Compression | null;
  rows: number;
  exactRows: number;
}

/**
 * The coarsest compression whose error in the log evidence, judged on draws of the effects (for each
 * subject [draws, effects]), is well within `tolerance`.
 */
export async function chooseCompression(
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
