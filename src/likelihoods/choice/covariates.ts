/** The formulas of `groups`, `membership` and `scale`, as numbers for each subject or task. */
import { quote } from '../../data/names.js';
import { placeOf } from '../../data/table.js';
import { InputError } from '../../errors.js';
import { codeFormula } from '../../model-file/formula/coding.js';
import { parseFormula } from '../../model-file/formula/parse.js';
import { type Lookup, tableLookup, type Variable } from '../../model-file/formula/variables.js';
import { type Design, fittedLevels, refuseOutcome } from './design.js';

export interface Covariate {
  /** Empty for the intercept. */
  label: string;
  /** True for the intercept, or for the cell means that stand in its place. */
  base: boolean;
  /** [subjects] or [tasks] */
  values: Float64Array;
}

/** The table's columns, with the levels that they had in the data that were fitted. */
function fittedLookup(design: Design): Lookup {
  const lookup = tableLookup(design.table);
  const known = new Map<Variable, Variable>();
  return (atom, place) => {
    const variable = lookup(atom, place);
    refuseOutcome(design, atom.name);
    if (!atom.numeric && !known.has(variable)) {
      const found = { levels: variable.levels, codes: variable.codes! };
      const { levels, codes } = fittedLevels(design, atom.name, found, `~ ${atom.name}`);
      known.set(variable, { ...variable, levels, codes, levelAt: ({ row }) => codes[row] });
    }
    return known.get(variable) ?? variable;
  };
}

/** `key` is where the model file has the formula. */
export function readCovariates(
  design: Design,
  text: string,
  unit: 'subject' | 'task',
  key: string,
): Covariate[] {
  const { table, tasks, label } = design;
  const { taskStart, subjectStart, optionRow } = tasks;
  const place = `${label}: ${key}`;
  const { columns, variables } = codeFormula(text, fittedLookup(design), {}, place);
  const starts = unit === 'task' ? taskStart : subjectStart.map((task) => taskStart[task]);
  const rows = Array.from(starts.subarray(1), (end, i) => optionRow.subarray(starts[i], end));
  for (const { name, codes, covariate } of variables) {
    const values = (codes ?? covariate)!;
    for (const own of rows) {
      const other = own.find((row) => values[row] !== values[own[0]]);
      if (other === undefined) continue;
      throw new InputError(
        `${place}: ${name} varies within a ${unit}, at ${placeOf(table, other)}. It must have one ` +
          `value in each. Any other column goes into a term, as in time:${name}.`,
      );
    }
  }
  return columns.map(({ label: parts, base, weight, covariates }) => ({
    label: parts.join(':'),
    base,
    values: Float64Array.from(rows, ([row]) =>
      covariates.reduce(
        (product, { covariate }) => product * covariate![row],
        weight({ row, accumulator: 0, response: 0 }),
      ),
    ),
  }));
}

/** The intercept, and then contrasts with the first level, even for a lone factor. */
export function readContrasts(
  design: Design,
  text: string,
  unit: 'subject' | 'task',
  key: string,
): Covariate[] {
  parseFormula(text, `${design.label}: ${key}`);
  const covariates = readCovariates(design, text.replace('~', '~ 1 +'), unit, key);
  if (covariates[0].label === '') return covariates;
  throw new InputError(
    `${design.label}: ${key} needs its intercept. Take the 0 or −1 out of ${quote(text)}.`,
  );
}
