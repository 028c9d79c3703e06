/** Choices made at given coefficients: for new data, and for posterior predictions. */
import type { FitStatistic } from '../../model-file/model.js';
import type { Random } from '../../numerics/random.js';
import { onHost, weightsOf } from './effects.js';
import { probabilityFunction } from './probabilities.js';
import type { ChoiceProblem } from './problem.js';
import type { Specification } from './specification.js';
import { type ChoiceTasks, optionsOf } from './tasks.js';

/**
 * From effects [subjects, effects] to the options that are picked in each task: the first alone, or
 * with `all` as many as in the data.
 */
export type Chooser = (effects: Float64Array, random: Random, all?: boolean) => number[][];

export function chooser(
  problem: ChoiceProblem,
  tasks: ChoiceTasks,
  specification: Specification,
): Chooser {
  const size = problem.trials.effects;
  const toWeights = onHost(size, (effects) => weightsOf(problem, effects));
  const probabilities = probabilityFunction(specification);
  return (effects, random, all) => {
    const picks: number[][] = [];
    for (const j of tasks.subjects.keys()) {
      const weights = toWeights(effects.subarray(j * size, (j + 1) * size));
      for (let task = tasks.subjectStart[j]; task < tasks.subjectStart[j + 1]; task++) {
        const left = optionsOf(tasks, task);
        picks.push([]);
        for (let stage = 0; stage <= (all ? tasks.later[task].length : 0); stage++) {
          const shares = probabilities(weights, task, left, stage && tasks.worst ? -1 : 1);
          picks[task].push(left.splice(random.categorical(shares.subarray(0, left.length)), 1)[0]);
        }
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
  const sharesOf = (picks: ArrayLike<number> & Iterable<number>): Float64Array => {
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
    sharesOf(choose(effectDraws[Math.floor((i * effectDraws.length) / count)], random).flat()),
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
