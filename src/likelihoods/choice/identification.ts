/** What the data cannot tell about the coefficients, and priors that ill suit their units. */
import { fold, listNames, quote } from '../../data/names.js';
import type { Listed } from './coefficients.js';
import { type ChoiceProblem, isLogNormal } from './problem.js';
import type { ChoiceTasks } from './tasks.js';
import { expandPieces, type Piece } from './terms.js';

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
    if (problem.coefficients[k].value !== undefined) return;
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

/** Parameters beside the coefficients about which these tasks say nothing. */
export function structureWarnings(problem: ChoiceProblem, tasks: ChoiceTasks): string[] {
  const { coefficients, nests = [], rivals, classes } = problem;
  const idle = [
    ...coefficients.flatMap(({ name, component, spread }) =>
      component && !spread
        ? `errorComponents.${name} covers all or none of every task's alternatives`
        : [],
    ),
    ...nests.flatMap(({ name, slots }) => {
      if (slots === 1) return `nests.${name} never has two members on offer`;
      return slots === rivals
        ? `nests.${name} holds every alternative, and its λ only rescales utility`
        : [];
    }),
  ].map((fault) => `${fault}, so only the prior speaks about it. Leave it out.`);
  const single =
    classes &&
    tasks.choices.length === tasks.subjects.length &&
    tasks.later.every(({ length }) => !length);
  return single
    ? [
        ...idle,
        'Each subject makes one choice, so the data can hardly tell classes apart, and the priors count for much. Check columns.subject.',
      ]
    : idle;
}

/** `isDefault` says whether a coefficient still has a default prior, on β or on σ. */
export function unitWarnings(problem: ChoiceProblem, isDefault: (k: number) => boolean): string[] {
  const { coefficients, price } = problem;
  return coefficients.flatMap(({ name, spread, distribution }, k) => {
    if (spread <= LARGE_SPREAD || !isDefault(k)) return [];
    const fault = isLogNormal({ distribution }) ? 'very wide of the mark' : 'very wide';
    const others = k === price ? ' The priors on willingness to pay are in those units too.' : '';
    return (
      `${name} differs by about ${spread} between alternatives, and the default prior is ${fault} ` +
      `in those units, which lowers the evidence.${others} Rescale the column, or set priors.`
    );
  });
}

/** Equal for terms that multiply the same things. Pieces that cover every level do not count. */
const productOf = (pieces: Piece[]): string =>
  JSON.stringify(pieces.flatMap(({ name, complete }) => (complete ? [] : fold(name))).sort());

/**
 * `time:factor(business)` leaves out a level, at which time counts for nothing unless it has a
 * coefficient of its own. What does not vary within tasks could have none.
 */
export function omittedLevelWarnings(tasks: ChoiceTasks, listed: Listed[]): string[] {
  const present = new Set(listed.map(({ pieces }) => productOf(pieces)));
  const terms = new Map(listed.map(({ term, pieces }) => [term, pieces]));
  return [...terms].flatMap(([term, pieces]) =>
    pieces.flatMap((piece) => {
      const rest = pieces.filter((other) => other !== piece);
      if (piece.omitted === undefined || present.has(productOf(rest))) return [];
      if (rest.every(({ complete }) => complete)) return [];
      if (!expandPieces(rest).some(({ values }) => attributeSpread(tasks, values) > 0)) return [];
      const others = rest.map(({ name }) => name || 'alternative').join(':');
      return (
        `${term} leaves out the level ${quote(piece.omitted)} of ${piece.name}, and ${others} is not ` +
        `in the model, so ${others} counts for nothing at that level. For a coefficient at every ` +
        `level write ${others}:each(${piece.name}), or list ${others} too.`
      );
    }),
  );
}
