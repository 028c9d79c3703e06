/** Choices made at given coefficients: for new data, and for posterior predictions. */
import { largest } from '../../numerics/log-sum.js';
import type { Random } from '../../numerics/random.js';
import type { FitStatistic } from '../../model-file/model.js';
import { onHost, weightsOf } from './effects.js';
import type { ChoiceProblem } from './problem.js';
import type { ChoiceTasks } from './tasks.js';

/** From coefficients [subjects, coefficients] to the option that is picked in each task. */
export type Chooser = (coefficients: Float64Array, random: Random) => Int32Array;

/** `attributes` is [coefficients][options]. */
export function chooser(
  problem: ChoiceProblem,
  tasks: ChoiceTasks,
  attributes: Float64Array[],
): Chooser {
  const { subjectStart, taskStart } = tasks;
  const size = attributes.length;
  const toWeights = onHost(size, (coefficients) => weightsOf(problem, coefficients));
  const odds = new Float64Array(problem.rivals + 1);
  return (coefficients, random) => {
    const picks = new Int32Array(tasks.choices.length);
    for (let j = 0; j < tasks.subjects.length; j++) {
      const weights = toWeights(coefficients.subarray(j * size, (j + 1) * size));
      for (let task = subjectStart[j]; task < subjectStart[j + 1]; task++) {
        const first = taskStart[task];
        for (let i = 0; i < odds.length; i++) {
          odds[i] = first + i < taskStart[task + 1] ? 0 : -Infinity;
          for (let k = 0; k < size && odds[i] > -Infinity; k++) {
            odds[i] += weights[k] * attributes[k][first + i];
          }
        }
        const best = largest(odds);
        for (let i = 0; i < odds.length; i++) odds[i] = Math.exp(odds[i] - best);
        picks[task] = Math.min(first + random.categorical(odds), taskStart[task + 1] - 1);
      }
    }
    return picks;
  };
}

/** Large data get fewer replications, but never under this many. */
const LEAST_REPLICATIONS = 20;
const OPTION_BUDGET = 1e6;

/** Each alternative's share of all tasks, in the data and in replications of them. */
export function predictShares(
  tasks: ChoiceTasks,
  choose: Chooser,
  effectDraws: Float64Array[],
  random: Random,
): FitStatistic[] {
  const sharesOf = (picks: Int32Array): Float64Array => {
    const counts = new Float64Array(tasks.alternatives.length);
    for (const option of picks) counts[tasks.optionAlternative[option]]++;
    return counts.map((count) => count / picks.length);
  };
  const affordable = Math.max(
    LEAST_REPLICATIONS,
    Math.floor(OPTION_BUDGET / tasks.optionRow.length),
  );
  const count = Math.min(effectDraws.length, affordable);
  if (!count) return [];
  const replications = Array.from({ length: count }, (_, i) =>
    sharesOf(choose(effectDraws[Math.floor((i * effectDraws.length) / count)], random)),
  );
  return Array.from(sharesOf(tasks.choices), (observed, alternative) => {
    const shares = Float64Array.from(replications, (row) => row[alternative]).sort();
    const at = (p: number): number => shares[Math.round(p * (count - 1))];
    const mean = shares.reduce((sum, share) => sum + share) / count;
    return {
      cell: tasks.alternatives[alternative],
      outcome: '',
      statistic: 'share',
      observed,
      predicted: { mean, q05: at(0.05), q95: at(0.95) },
    };
  });
}
