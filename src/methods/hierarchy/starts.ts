import type { Trials } from '../../../kernels/device.js';
import { toEffect } from '../../models/hierarchy/links.js';
import { subjectMean } from '../../models/hierarchy/prior.js';
import type { HierarchyProblem } from '../../models/hierarchy/problem.js';
import { diagonalMatrix } from '../../numerics/linear.js';
import { student, type Student } from '../../proposals/student.js';

/**
 * Roughly what the prior says of one subject's effects before any other subject is seen. Its tails are
 * heavy, so it is widened to reach the `guess`.
 */
export function widePrior(
  { prior, starts }: HierarchyProblem,
  subject: number,
  guess: Float64Array = starts.subarray(subject * prior.effects.length),
): Student {
  const variances = prior.scales.map((scale) => scale ** 2);
  const count = prior.coefficients.length;
  prior.coefficients.forEach(({ effect, sd }, q) => {
    variances[effect] += (prior.covariates[subject * count + q] * sd) ** 2;
  });
  const mu = Float64Array.from(prior.coefficients, ({ mean }) => mean);
  const mean = subjectMean(prior, mu, subject);
  const reaching = variances.map((variance, d) =>
    Math.max(variance, ((guess[d] - mean[d]) / 2) ** 2),
  );
  return student(mean, diagonalMatrix(reaching), Infinity);
}

/** The power of the warp that suits response-time likelihoods, which are near normal in t0 itself. */
export const NATURAL_POWER = 0.8;

export function guessedPowers({ prior, likelihood }: HierarchyProblem): Float64Array {
  const power = likelihood.kind === 'traced' ? NATURAL_POWER : 0;
  return Float64Array.from(prior.effects, ({ link }) => (link === 'log' ? power : 0));
}

/** A normal around a guess, narrow enough that most of it has a likelihood. */
export function around(guess: Float64Array, prior: Student): Student {
  const size = guess.length;
  const variances = guess.map((_, d) => Math.min(0.2, prior.lower[d * size + d]) ** 2);
  return student(guess, diagonalMatrix(variances), Infinity);
}

/** The onsets that some effects set together, with the times of the trials that they govern. */
interface OnsetGroup {
  /** [effects + 1]: the onset is this row · (effects, 1), on its link's scale. */
  row: Float64Array;
  times: number[];
}

function onsetGroups(trials: Trials, onsets: number[], inputs: number, j: number): OnsetGroup[] {
  const width = trials.effects + 1;
  const groups = new Map<string, OnsetGroup>();
  for (let run = trials.subjectStart[j]; run < trials.subjectStart[j + 1]; run++) {
    const end = Math.min(trials.runStart[run + 1], trials.runStart[run] + MOST_PASSED + 1);
    for (const onset of onsets) {
      const at = (trials.runCell[run] * inputs + onset) * width;
      const row = trials.design.subarray(at, at + width);
      if (!row.subarray(0, -1).some(Boolean)) continue;
      if (!groups.has(row.join())) groups.set(row.join(), { row, times: [] });
      groups.get(row.join())!.times.push(...trials.rows.subarray(trials.runStart[run], end));
    }
  }
  return [...groups.values()];
}

/** The most trials that an onset is tried beyond. */
export const MOST_PASSED = 40;

/** Onsets to try: below the fastest trial, and in the widest gaps between the next ones. */
function gaps(times: number[], count: number): { onset: number; width: number }[] {
  const sorted = [0, ...new Set(times)].sort((a, b) => a - b).slice(0, MOST_PASSED + 1);
  return sorted
    .slice(1)
    .map((time, passed) => {
      const width = Math.min(time - sorted[passed], 0.4 * time);
      // Each trial that is passed costs likelihood, so a later gap must be wider to be as good.
      return { onset: time - width / 2, width, promise: width / Math.sqrt(passed + 1) };
    })
    .sort((a, b) => b.promise - a.promise)
    .slice(0, count);
}

/**
 * Where a trial faster than its onset keeps some likelihood, each gap between the fastest trials
 * can hold a mode. These are starts like `from`, with one onset or all of them moved into a gap.
 */
export function gapStarts(
  { likelihood }: HierarchyProblem,
  subject: number,
  from: Student,
  count: number,
): Student[] {
  if (likelihood.kind !== 'traced' || !likelihood.times?.passable) return [];
  const { trials, density, times } = likelihood;
  const size = trials.effects;
  const groups = onsetGroups(trials, times.onsets, density.inputs.parameter, subject);
  const moves = groups.map((group) => [group]);
  if (groups.length > 1) moves.push(groups);
  return moves.flatMap((moved) =>
    gaps(
      moved.flatMap((group) => group.times),
      Math.ceil(count / Math.sqrt(moves.length)),
    ).map(({ onset, width }) => {
      const mean = from.mean.slice();
      const variances = mean.map(() => 0.05 ** 2);
      const target = toEffect(times.link, onset);
      const spread = toEffect(times.link, onset + width / 6) - target;
      // Projections onto each row in turn, which converge also when rows share effects.
      for (let pass = 0; pass < 20; pass++) {
        for (const { row } of moved) {
          const miss = mean.reduce((rest, value, d) => rest - row[d] * value, target - row[size]);
          const squared = mean.reduce((sum, _, d) => sum + row[d] ** 2, 0);
          for (let d = 0; d < size; d++) {
            mean[d] += (miss * row[d]) / squared;
            if (row[d]) variances[d] = spread ** 2 / squared;
          }
        }
      }
      return student(mean, diagonalMatrix(variances), Infinity);
    }),
  );
}
