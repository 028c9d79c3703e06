/** Starts for the modes that a non-decision time makes with a subject's fastest trials. */
import type { Trials } from '../../../kernels/device.js';
import { toEffect, toNatural } from '../../populations/normal/links.js';
import type { Link } from '../../populations/normal/prior.js';
import type { HierarchyProblem } from '../../populations/normal/problem.js';
import { diagonalMatrix, dot, fromCholesky } from '../../numerics/linear.js';
import { student, type Student } from '../../proposals/student.js';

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
    const columns = trials.rows.length / trials.counts.length;
    const rows = trials.rows.subarray(
      columns * trials.runStart[run],
      columns * trials.runStart[run + 1],
    );
    const times = rows.filter((time, i) => i % columns === 0 && time > 0).sort();
    if (!times.length) continue;
    for (const onset of onsets) {
      const at = (trials.runCell[run] * inputs + onset) * width;
      const row = trials.design.subarray(at, at + width);
      if (!row.subarray(0, -1).some(Boolean)) continue;
      if (!groups.has(row.join())) groups.set(row.join(), { row, times: [] });
      groups.get(row.join())!.times.push(...times.subarray(0, MOST_PASSED + 1));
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

/** A narrow normal like `from`, with these onsets in a gap, and the effects that this moved. */
function moved(
  from: Student,
  groups: OnsetGroup[],
  link: Link,
  gap: { onset: number; width: number },
): { start: Student; pinned: Set<number> } {
  const size = from.mean.length;
  const mean = from.mean.slice();
  const variances = mean.map(() => 0.05 ** 2);
  const pinned = new Set<number>();
  const target = toEffect(link, gap.onset);
  const spread = toEffect(link, gap.onset + gap.width / 6) - target;
  // Projections onto each row in turn, which converge also when rows share effects.
  for (let pass = 0; pass < 20; pass++) {
    for (const { row } of groups) {
      const slopes = row.subarray(0, size);
      const squared = dot(slopes, slopes);
      const miss = target - row[size] - dot(slopes, mean);
      slopes.forEach((slope, d) => {
        if (!slope) return;
        mean[d] += (miss * slope) / squared;
        variances[d] = spread ** 2 / squared;
        pinned.add(d);
      });
    }
  }
  return { start: student(mean, diagonalMatrix(variances), Infinity), pinned };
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
  const groups = onsetGroups(trials, times.onsets, density.inputs.parameter, subject);
  const moves = groups.map((group) => [group]);
  if (groups.length > 1) moves.push(groups);
  return moves.flatMap((move) =>
    gaps(
      move.flatMap((group) => group.times),
      Math.ceil(count / Math.sqrt(moves.length)),
    ).map((gap) => moved(from, move, times.link, gap).start),
  );
}

/** An onset under this share of the fastest time is too far from it to have a spur there. */
const NEAR_WALL = 0.7;

/**
 * An onset can also have a thin spur just under the fastest trial: in the LBA, where b meets A and a
 * response can come at once. It may hold a few percent of the mass in a thousandth of the volume. These
 * are starts there, each with a prior that holds the onset near it, or the search would slide off.
 */
export function wallStarts(
  { likelihood }: HierarchyProblem,
  subject: number,
  from: Student,
  prior: Student,
): { normal: Student; prior: Student }[] {
  if (likelihood.kind !== 'traced' || !likelihood.times) return [];
  const { trials, density, times } = likelihood;
  const size = trials.effects;
  return onsetGroups(trials, times.onsets, density.inputs.parameter, subject).flatMap((group) => {
    const fastest = group.times.reduce((least, time) => Math.min(least, time));
    const onset = toNatural(times.link, dot(from.mean, group.row) + group.row[size]);
    if (onset < NEAR_WALL * fastest) return [];
    const { start, pinned } = moved(from, [group], times.link, {
      onset: 0.99 * fastest,
      width: 0.05 * fastest,
    });
    const [narrow, wide] = [start, prior].map(({ lower }) => fromCholesky(lower, size));
    const mean = prior.mean.map((value, d) => (pinned.has(d) ? start.mean[d] : value));
    const variances = mean.map((_, d) =>
      pinned.has(d) ? narrow[d * size + d] : wide[d * size + d],
    );
    return [{ normal: start, prior: student(mean, diagonalMatrix(variances), Infinity) }];
  });
}
