/** Starts for the modes that a non-decision time makes with a subject's fastest trials. */
import { diagonalMatrix, dot } from '../../numerics/linear.js';
import type { Start } from '../../populations/hierarchy.js';
import { toEffect, toNatural } from '../../populations/normal/links.js';
import type { Link } from '../../populations/normal/prior.js';
import type { TracedLikelihood } from '../../populations/normal/problem.js';
import { standardDeviations, type Student, withDf } from '../../proposals/student.js';

/** The most trials that an onset is tried beyond, and the gaps among them that are tried. */
export const MOST_PASSED = 40;
const GAPS = 6;
/** An onset under this share of the fastest time is too far from it to have a spur there. */
const NEAR_FASTEST = 0.7;

/** The onsets that some effects set together, with the times of the trials that they govern. */
interface OnsetGroup {
  /** [effects + 1]: the onset is this row · (effects, 1), on its link's scale. */
  row: Float64Array;
  times: number[];
}

interface Gap {
  onset: number;
  width: number;
}

/** Where covariates move an onset, each time is moved back by as much as they do at `effects`. */
function onsetGroups(
  { trials, density, times }: TracedLikelihood,
  subject: number,
  effects: Float64Array,
): OnsetGroup[] {
  const { subjectStart, runStart, runCell, design, rows } = trials;
  const { onsets, slopes, link } = times!;
  const width = trials.effects + 1;
  const groups = new Map<string, OnsetGroup>();
  for (let run = subjectStart[subject]; run < subjectStart[subject + 1]; run++) {
    const rowOf = (parameter: number): Float64Array => {
      const at = (runCell[run] * density.inputs.parameter + parameter) * width;
      return design.subarray(at, at + width);
    };
    for (const [k, onset] of onsets.entries()) {
      const row = rowOf(onset);
      if (!row.subarray(0, -1).some(Boolean)) continue;
      if (!groups.has(row.join())) groups.set(row.join(), { row, times: [] });
      const own = groups.get(row.join())!.times;
      const terms = (slopes?.[k] ?? []).map(({ parameter, column }) => ({
        slope: dot(effects, rowOf(parameter)),
        column,
      }));
      for (let i = runStart[run]; i < runStart[run + 1]; i++) {
        const at = i * density.inputs.column;
        const shift = terms.reduce((sum, { slope, column }) => sum + slope * rows[at + column], 0);
        // A row without a response has no time.
        if (rows[at] > 0)
          own.push(shift ? toNatural(link, toEffect(link, rows[at]) - shift) : rows[at]);
      }
    }
  }
  return [...groups.values()].filter((group) => group.times.length);
}

/** Onsets to try: below the fastest trial, and in the widest gaps between the next ones. */
function gaps(times: number[], count: number): Gap[] {
  const sorted = Float64Array.from(new Set([0, ...times]))
    .sort()
    .slice(0, MOST_PASSED + 1);
  return Array.from(sorted.subarray(1), (time, passed) => {
    const width = Math.min(time - sorted[passed], 0.4 * time);
    // Each trial that is passed costs likelihood, so a later gap must be wider to be as good.
    return { onset: time - width / 2, width, promise: width / Math.sqrt(passed + 1) };
  })
    .sort((a, b) => b.promise - a.promise)
    .slice(0, count);
}

/** The point with these onsets in a gap, and for each effect that this moved, how far it may stray. */
function moved(
  from: Float64Array,
  groups: OnsetGroup[],
  link: Link,
  gap: Gap,
): { point: Float64Array; leeway: Map<number, number> } {
  const size = from.length;
  const point = from.slice();
  const leeway = new Map<number, number>();
  const target = toEffect(link, gap.onset);
  const spread = toEffect(link, gap.onset + gap.width / 6) - target;
  // Projections onto each row in turn, which converge also when rows share effects.
  for (let pass = 0; pass < 20; pass++) {
    for (const { row } of groups) {
      const slopes = row.subarray(0, size);
      const squared = dot(slopes, slopes);
      const miss = target - row[size] - dot(slopes, point);
      slopes.forEach((slope, d) => {
        if (!slope) return;
        point[d] += (miss * slope) / squared;
        leeway.set(d, spread / Math.sqrt(squared));
      });
    }
  }
  return { point, leeway };
}

/**
 * Where a trial faster than its onset keeps some likelihood, each gap between the fastest trials can
 * hold a mode, so one onset or all of them are moved into the widest gaps.
 *
 * An onset can also have a thin spur just under the fastest trial: in the LBA, where b meets A and a
 * response can come at once. It may hold a few percent of the mass in a thousandth of the volume.
 * Starts there are tethered, or the search would slide off.
 */
export function onsetStarts(
  likelihood: TracedLikelihood,
  subject: number,
  best: Float64Array,
  prior: Student,
): Start[] {
  const { link, passable } = likelihood.times!;
  const groups = onsetGroups(likelihood, subject, best);
  const moves = passable
    ? [...groups.map((group) => [group]), ...(groups.length > 1 ? [groups] : [])]
    : [];
  const inGaps = moves.flatMap((move) =>
    gaps(
      move.flatMap(({ times }) => times),
      Math.ceil(GAPS / Math.sqrt(moves.length)),
    ).map((gap) => ({ point: moved(best, move, link, gap).point })),
  );
  const spurs = groups.flatMap((group): Start[] => {
    const fastest = group.times.reduce((least, time) => Math.min(least, time));
    if (toNatural(link, dot(best, group.row) + group.row[best.length]) < NEAR_FASTEST * fastest)
      return [];
    const { point, leeway } = moved(best, [group], link, {
      onset: 0.99 * fastest,
      width: 0.05 * fastest,
    });
    const mean = prior.mean.map((value, d) => (leeway.has(d) ? point[d] : value));
    const sds = standardDeviations(prior).map((sd, d) => leeway.get(d) ?? sd);
    return [{ point, tether: withDf({ mean, lower: diagonalMatrix(sds) }, Infinity) }];
  });
  return [...inGaps, ...spurs].filter(({ point }) => point.every(Number.isFinite));
}
