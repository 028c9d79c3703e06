/**
 * The order of the partial correlations. One that is given a coefficient whose σ may be 0 bends with that
 * coefficient's own correlations, which nothing identifies. So such coefficients go first, where none is
 * given them. Any order is valid, but stored proposals are in this one.
 */
import {
  type ChoiceProblem,
  correlatedCount,
  subjectCount,
} from '../../likelihoods/choice/problem.js';

/** Subjects clearly differ from so many standard errors on. Such coefficients gain nothing from another order. */
const CLEAR = 4;

/** How much a pick favours more of attribute k, whatever the size of the differences on offer. */
function leaning({ rivals, coefficients }: ChoiceProblem, row: Float64Array, k: number): number {
  let [total, squares] = [0, 0];
  for (let rival = 0; rival < rivals; rival++) {
    const difference = row[rival * coefficients.length + k];
    total -= difference;
    squares += difference * difference;
  }
  return squares && total / Math.sqrt(squares);
}

/** By how many standard errors the leanings' F ratio between subjects exceeds 1. */
function heterogeneity(problem: ChoiceProblem, k: number): number {
  const subjects = subjectCount(problem);
  const { rows, counts, runStart } = problem.trials;
  const width = rows.length / counts.length;
  let [picks, total, squares, between] = [0, 0, 0, 0];
  for (let subject = 0; subject < subjects; subject++) {
    let [ownPicks, own] = [0, 0];
    for (let i = runStart[subject]; i < runStart[subject + 1]; i++) {
      const value = leaning(problem, rows.subarray(i * width), k);
      ownPicks += counts[i];
      own += counts[i] * value;
      squares += counts[i] * value * value;
    }
    picks += ownPicks;
    total += own;
    between += (own * own) / ownPicks || 0;
  }
  if (picks === subjects) return 0;
  const within = (squares - between) / (picks - subjects);
  const ratio = (between - (total * total) / picks) / (subjects - 1) / within;
  return (ratio - 1) * Math.sqrt((subjects - 1) / 2) || 0;
}

/** The correlated coefficients, with those first in which subjects may not differ. */
export function byHeterogeneity(problem: ChoiceProblem): number[] {
  const evidence = Array.from({ length: correlatedCount(problem) }, (_, k) =>
    Math.min(heterogeneity(problem, k), CLEAR),
  );
  return [...evidence.keys()].sort((a, b) => evidence[a] - evidence[b]);
}
