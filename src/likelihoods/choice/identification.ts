/** What the data cannot tell about the coefficients, and priors that ill suit their units. */
import { listNames } from '../../data/names.js';
import type { ChoiceProblem } from './problem.js';
import type { ChoiceTasks } from './tasks.js';

/** Attributes that differ by more than this make a coefficient of order 1 absurd. */
const LARGE_SPREAD = 100;
const NEGLIGIBLE = 1e-9;

/**
 * The root mean square of an attribute's differences from the chosen alternative, in few enough
 * digits that the order of the tasks leaves no trace.
 */
export function attributeSpread({ taskStart, choices }: ChoiceTasks, values: Float64Array): number {
  let squares = 0;
  choices.forEach((chosen, task) => {
    for (let option = taskStart[task]; option < taskStart[task + 1]; option++) {
      squares += (values[option] - values[chosen]) ** 2;
    }
  });
  return Number(Math.sqrt(squares / (values.length - choices.length)).toPrecision(3));
}

/** Σ d dᵀ over all rivals' differences d, scaled to a unit diagonal. */
function correlations({ coefficients, rivals, trials }: ChoiceProblem): Float64Array[] {
  const size = coefficients.length;
  const width = trials.rows.length / trials.counts.length;
  const gram = coefficients.map(() => new Float64Array(size));
  for (let row = 0; row < trials.rows.length; row += width) {
    for (let at = row; at < row + rivals * size; at += size) {
      for (let i = 0; i < size; i++) {
        const value = trials.rows[at + i];
        if (value) for (let k = 0; k < size; k++) gram[i][k] += value * trials.rows[at + k];
      }
    }
  }
  const lengths = gram.map((row, i) => Math.sqrt(row[i]) || 1);
  return gram.map((row, i) => row.map((entry, k) => entry / (lengths[i] * lengths[k])));
}

/** Sets of attributes of which the last is a combination of the others, by Gauss–Jordan steps. */
function dependentSets(problem: ChoiceProblem): number[][] {
  const matrix = correlations(problem);
  const pivots: number[] = [];
  const sets: number[][] = [];
  matrix.forEach((row, k) => {
    const pivot = row[k];
    if (pivot < NEGLIGIBLE) {
      sets.push([...pivots.filter((i) => matrix[i][k] ** 2 > NEGLIGIBLE), k]);
      return;
    }
    row.forEach((entry, i) => (row[i] = entry / pivot));
    for (const other of matrix) {
      const multiple = other[k];
      if (other !== row) row.forEach((entry, i) => (other[i] -= multiple * entry));
    }
    pivots.push(k);
  });
  return sets;
}

export function identificationWarnings(problem: ChoiceProblem): string[] {
  return dependentSets(problem).map((set) => {
    const names = listNames(set.map((k) => problem.coefficients[k].name));
    return set.length === 1
      ? `${names} is constant within every task, so the data say nothing about its coefficient. ` +
          'Leave it out, or multiply it by an attribute that varies.'
      : `${names} are collinear within tasks, so only the prior tells their coefficients apart. ` +
          'Leave one of them out.';
  });
}

/** `isDefault` says whether a coefficient still has a default prior, on β or on σ. */
export function unitWarnings(problem: ChoiceProblem, isDefault: (k: number) => boolean): string[] {
  const { coefficients, price } = problem;
  return coefficients.flatMap(({ name, spread, distribution }, k) => {
    if (spread <= LARGE_SPREAD || !isDefault(k)) return [];
    const fault = distribution === 'normal' ? 'very wide' : 'very wide of the mark';
    const others = k === price ? ' The priors on willingness to pay are in those units too.' : '';
    return (
      `${name} differs by about ${spread} between alternatives, and the default prior is ${fault} ` +
      `in those units, which lowers the evidence.${others} Rescale the column, or set priors.`
    );
  });
}
