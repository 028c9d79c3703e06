/** The logit probability of a choice, and the tasks in the form that devices read. */
import type { DensityGraph, Trials } from '../../../kernels/device.js';
import {
  exp,
  type Expr,
  lift,
  log,
  max,
  min,
  sum,
  trace,
} from '../../../kernels/expression/expr.js';
import { logSumExp } from '../../../kernels/expression/functions.js';
import { LOG_SCALE_LIMIT, weightsOf } from './effects.js';
import { choiceEffects, type ChoiceProblem } from './problem.js';
import type { Specification } from './specification.js';
import { type ChoiceTasks, type Stage, stagesOf } from './tasks.js';

/** The utility offset of a rival that is not there. */
export const ABSENT = -1e37;
/** A smaller λ counts as this, which keeps 1/λ² inside float32. */
export const LEAST_LAMBDA = 1e-12;
/** Beside 1, exp of this is nothing in any precision. */
const NEGLIGIBLE = -80;

/** −log(1 + Σ exp d), where d is each rival's utility minus the chosen alternative's. */
function logit(utilities: Expr[]): Expr {
  // The best utility is taken out before exp, and its own term is known to be 1.
  let best = lift(0);
  const others = utilities.map((utility) => {
    const other = min(best, utility);
    best = max(best, utility);
    return other;
  });
  return best.add(log(sum([1, ...others.map((other) => exp(other.sub(best)))]))).neg();
}

/**
 * With I = log Σ exp(d/λ) in each nest, this is λI − I of the chosen one's nest, less
 * log Σ exp(λI) over all nests. The chosen one is among the `utilities`, at d = 0.
 */
function nestedLogit(slots: number[], utilities: Expr[], lambdas: Expr[], isChosen: Expr[]): Expr {
  const left = [...utilities];
  const nests = slots.map((count, m) => {
    const members = left.splice(0, count);
    const lambda = max(lambdas[m], LEAST_LAMBDA);
    const inverse = lift(1).div(lambda);
    const top = members.reduce((a, b) => max(a, b));
    // Differences are cut off before the division, so that no absent member gives an infinity.
    const logSum = log(
      sum(members.map((d) => exp(max(d.sub(top), lambda.mul(NEGLIGIBLE)).mul(inverse)))),
    );
    const inclusive = isChosen[m].mul(top).mul(inverse).add(isChosen[m].mul(logSum));
    return { utility: top.add(lambda.mul(logSum)), own: inclusive.mul(lambda.sub(1)) };
  });
  return sum(nests.map(({ own }) => own)).sub(
    logSumExp([...nests.map(({ utility }) => utility), ...left]),
  );
}

export function choiceDensity(problem: ChoiceProblem): DensityGraph {
  const { rivals, padded, nests = [], scale = [] } = problem;
  const size = problem.coefficients.length;
  const nestsAt = rivals * (size + Number(padded));
  const inputs = {
    parameter: choiceEffects(problem).length,
    column: nestsAt + nests.length + scale.length,
  };
  return trace(inputs, ({ parameter, column }) => {
    const weights = weightsOf(problem, parameter).slice(0, size);
    const contrasts = scale.map((_, q) =>
      parameter[size + nests.length + q].mul(column[nestsAt + nests.length + q]),
    );
    const utilities = Array.from({ length: rivals }, (_, rival) => {
      const unscaled = sum(weights.map((weight, k) => weight.mul(column[rival * size + k])));
      const utility = scale.length
        ? unscaled.mul(exp(min(sum(contrasts), LOG_SCALE_LIMIT)))
        : unscaled;
      return padded ? utility.add(column[rivals * size + rival]) : utility;
    });
    if (!nests.length) return [logit(utilities)];
    return [
      nestedLogit(
        nests.map(({ slots }) => slots),
        utilities,
        parameter.slice(size),
        column.slice(nestsAt),
      ),
    ];
  });
}

function compareRows(a: Float64Array, b: Float64Array): number {
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return a[i] - b[i];
  return 0;
}

/** [nests + 1][options]: what a pick puts into each nest's slots, and then into the others. */
function membersOf(
  { offers, nests, nestOf }: Specification,
  { chosen, rivals }: Stage,
): number[][] {
  if (!nests.length) return [rivals];
  return Array.from({ length: nests.length + 1 }, (_, m) =>
    [chosen, ...rivals].filter((option) => nestOf[offers.optionAlternative[option]] === m),
  );
}

export type RowShape = Pick<ChoiceProblem, 'rivals' | 'padded' | 'nests'>;

export function rowShape(tasks: ChoiceTasks, specification: Specification): RowShape {
  const counts = [...tasks.choices.keys()].flatMap((task) =>
    stagesOf(tasks, task).map((stage) =>
      membersOf(specification, stage).map(({ length }) => length),
    ),
  );
  const slots = counts.reduce((most, own) => most.map((count, m) => Math.max(count, own[m])));
  const nests = specification.nests.map((name, m) => ({ name, slots: slots[m] }));
  return {
    rivals: slots.reduce((total, count) => total + count),
    padded: counts.some((own) => own.some((count, m) => count < slots[m])),
    ...(nests.length > 0 && { nests }),
  };
}

/** A subject's rows are sorted, so that the file's order does not matter, and equal ones are counted once. */
export function choiceTrials(
  tasks: ChoiceTasks,
  specification: Specification,
  { rivals, padded, nests = [] }: RowShape,
): Trials {
  const { subjectStart } = tasks;
  const { listed, scale } = specification;
  const size = listed.length;
  const nestsAt = rivals * (size + Number(padded));
  const width = nestsAt + nests.length + scale.length;

  function rowOf(task: number, stage: Stage): Float64Array {
    const { chosen, sign } = stage;
    const row = new Float64Array(width).fill(ABSENT, rivals * size, nestsAt);
    let first = 0;
    membersOf(specification, stage).forEach((members, m) => {
      members.forEach((option, i) => {
        listed.forEach(
          ({ values }, k) =>
            (row[(first + i) * size + k] = sign * values[option] - sign * values[chosen]),
        );
        if (padded) row[rivals * size + first + i] = 0;
      });
      if (m === nests.length) return;
      row[nestsAt + m] = Number(members[0] === chosen);
      first += nests[m].slots;
    });
    scale.forEach(({ values }, q) => (row[nestsAt + nests.length + q] = values[task]));
    return row;
  }

  const subjects = subjectStart.length - 1;
  const runStart = new Int32Array(subjects + 1);
  const picks = tasks.later.reduce((count, { length }) => count + 1 + length, 0);
  const rows = new Float64Array(picks * width);
  const counts: number[] = [];
  for (let subject = 0; subject < subjects; subject++) {
    const [first, end] = subjectStart.subarray(subject);
    const own = Array.from({ length: end - first }, (_, i) => first + i)
      .flatMap((task) => stagesOf(tasks, task).map((stage) => rowOf(task, stage)))
      .sort(compareRows);
    own.forEach((row, i) => {
      if (i && compareRows(row, own[i - 1]) === 0) counts[counts.length - 1]++;
      else rows.set(row, (counts.push(1) - 1) * width);
    });
    runStart[subject + 1] = counts.length;
  }
  const effects = size + nests.length + scale.length;
  const design = new Float64Array(effects * (effects + 1));
  for (let k = 0; k < effects; k++) design[k * (effects + 1) + k] = 1;
  return {
    subjectStart: Int32Array.from(runStart, (_, subject) => subject),
    runStart,
    runCell: new Int32Array(subjects),
    design,
    effects,
    rows: rows.slice(0, counts.length * width),
    counts: Float64Array.from(counts),
  };
}
