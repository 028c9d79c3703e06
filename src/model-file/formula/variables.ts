/** What the names in formulas stand for: columns, and factors that regroup a column's levels. */
import { type Factor, factor } from '../../data/factor.js';
import { quote, suggest } from '../../data/names.js';
import { numbers } from '../../data/numbers.js';
import { type AddedColumn, columnNames, findColumn, type Table } from '../../data/table.js';
import { InputError } from '../../errors.js';
import type { Atom } from './parse.js';

/** Where a formula is evaluated. */
export interface Situation {
  row: number;
  accumulator: number;
  response: number;
  /** For a learning rate: 1 if the feedback was worse than expected. */
  surprise?: number;
}

export interface Variable {
  name: string;
  /** Empty for a covariate. */
  levels: string[];
  levelAt(situation: Situation): number;
  /** [rows], if the level depends on the row alone. */
  codes?: Int32Array;
  /** The table's column that it comes from. */
  column?: number;
  /** [levels], for `numeric(x)` with few values: they make cells, which keeps trials cheap. */
  values?: number[];
  /** [rows], for `numeric(x)` with many values. */
  covariate?: Float64Array;
}

/** Equal atoms give the same object. `place` begins messages. */
export type Lookup = (atom: Atom, place: string) => Variable;

const FEW_VALUES = 12;

const rowVariable = (name: string, { levels, codes }: Factor): Variable => ({
  name,
  levels,
  codes,
  levelAt: ({ row }) => codes[row],
});

function numericVariable(name: string, covariate: Float64Array): Variable {
  const found = new Set<number>();
  for (const value of covariate) {
    if (found.add(value).size > FEW_VALUES)
      return { name, levels: [], levelAt: () => 0, covariate };
  }
  const values = [...found].sort((a, b) => a - b);
  const codes = Int32Array.from(covariate, (value) => values.indexOf(value));
  return { ...rowVariable(name, { levels: values.map(String), codes }), values };
}

/** Its levels are spelt as the model file has them, whatever their case. */
function regrouped(table: Table, { name, column, from, levels = [] }: AddedColumn): Variable {
  const codes = Int32Array.from(table.rows, (row) => levels.indexOf(row[column]));
  // Only a missing cell has no new level, and reading the old column refuses it.
  if (codes.includes(-1)) factor(table, table.columns[from[0]]);
  return { ...rowVariable(name, { levels, codes }), column: from[0] };
}

/** `others` are names that the caller knows, for the message about an unknown one. */
export function tableLookup(table: Table, others: string[] = []): Lookup {
  const known = new Map<string, Variable>();
  return ({ name, numeric }, place) => {
    const added = table.added?.find((other) => other.levels && other.name === name);
    if (added) {
      if (numeric)
        throw new InputError(`${place}: ${name} is a factor, and numeric() takes a column.`);
      const key = `${added.column} ${numeric}`;
      if (!known.has(key)) known.set(key, regrouped(table, added));
      return known.get(key)!;
    }
    const column = findColumn(table, name);
    if (column === undefined) {
      const names = [...new Set([...columnNames(table), ...others])];
      throw new InputError(
        `${place}: ${table.source} has no column ${quote(name)}. ${suggest(name, names, 'names')}`,
      );
    }
    const key = `${column} ${numeric}`;
    if (!known.has(key)) {
      const variable = numeric
        ? numericVariable(name, numbers(table, name))
        : rowVariable(name, factor(table, name));
      known.set(key, { ...variable, column });
    }
    return known.get(key)!;
  };
}
