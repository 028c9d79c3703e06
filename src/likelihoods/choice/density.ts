/** The logit probability of a choice, and the tasks in the form that devices read. */
import type { DensityGraph, Trials } from '../../../kernels/device.js';
import { exp, lift, log, max, min, sum, trace } from '../../../kernels/expression/expr.js';
import { weightsOf } from './effects.js';
import type { ChoiceProblem } from './problem.js';
import { type ChoiceTasks, type Stage, stagesOf } from './tasks.js';

/** The utility offset of a rival that is not there. */
export const ABSENT = -1e37;

/** −log(1 + Σ exp d), where d is each rival's utility minus the chosen alternative's. */
export function choiceDensity(problem: ChoiceProblem): DensityGraph {
  const { rivals, padded } = problem;
  const size = problem.coefficients.length;
  const inputs = { parameter: size, column: rivals * (size + Number(padded)) };
  return trace(inputs, ({ parameter, column }) => {
    const weights = weightsOf(problem, parameter);
    // The best utility is taken out before exp, and its own term is known to be 1.
    let best = lift(0);
    const others = Array.from({ length: rivals }, (_, rival) => {
      const terms = weights.map((weight, k) => weight.mul(column[rival * size + k]));
      const utility = sum(padded ? [...terms, column[rivals * size + rival]] : terms);
      const other = min(best, utility);
      best = max(best, utility);
      return other;
    });
    return [best.add(log(sum([1, ...others.map((other) => exp(other.sub(best)))]))).neg()];
  });
}

function compareRows(a: Float64Array, b: Float64Array): number {
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return a[i] - b[i];
  return 0;
}

export function rivalCounts(tasks: ChoiceTasks): Pick<ChoiceProblem, 'rivals' | 'padded'> {
  const counts = [...tasks.choices.keys()].flatMap((task) =>
    stagesOf(tasks, task).map(({ rivals }) => rivals.length),
  );
  const rivals = counts.reduce((a, b) => Math.max(a, b), 0);
  return { rivals, padded: counts.some((count) => count < rivals) };
}

/**
 * `attributes` is [coefficients][options]. A subject's rows are sorted, so that the file's order
 * does not matter, and equal ones are counted once.
 */
export function choiceTrials(tasks: ChoiceTasks, attributes: Float64Array[]): Trials {
  const { subjectStart } = tasks;
  const { rivals, padded } = rivalCounts(tasks);
  const size = attributes.length;
  const width = rivals * (size + Number(padded));

  function rowOf({ chosen, rivals: others, sign }: Stage): Float64Array {
    const row = new Float64Array(width);
    others.forEach((option, rival) => {
      for (let k = 0; k < size; k++) {
        row[rival * size + k] = sign * attributes[k][option] - sign * attributes[k][chosen];
      }
    });
    return row.fill(ABSENT, rivals * size + others.length);
  }

  const subjects = subjectStart.length - 1;
  const runStart = new Int32Array(subjects + 1);
  const picks = tasks.later.reduce((count, { length }) => count + 1 + length, 0);
  const rows = new Float64Array(picks * width);
  const counts: number[] = [];
  for (let subject = 0; subject < subjects; subject++) {
    const [first, end] = subjectStart.subarray(subject);
    const own = Array.from({ length: end - first }, (_, i) => stagesOf(tasks, first + i))
      .flat()
      .map(rowOf)
      .sort(compareRows);
    own.forEach((row, i) => {
      if (i && compareRows(row, own[i - 1]) === 0) counts[counts.length - 1]++;
      else rows.set(row, (counts.push(1) - 1) * width);
    });
    runStart[subject + 1] = counts.length;
  }
  const design = new Float64Array(size * (size + 1));
  for (let k = 0; k < size; k++) design[k * (size + 1) + k] = 1;
  return {
    subjectStart: Int32Array.from(runStart, (_, subject) => subject),
    runStart,
    runCell: new Int32Array(subjects),
    design,
    effects: size,
    rows: rows.slice(0, counts.length * width),
    counts: Float64Array.from(counts),
  };
}
