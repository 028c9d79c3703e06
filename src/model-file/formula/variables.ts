/** What the names in formulas stand for: columns, and factors that regroup a column's levels. */
import { z } from 'zod';
import { type Factor, factor, levelIndex, mapCodes, sortLevels } from '../../data/factor.js';
import { listNames, quote, suggest } from '../../data/names.js';
import { numbers } from '../../data/numbers.js';
import { columnNames, findColumn, type Table } from '../../data/table.js';
import { InputError } from '../../errors.js';
import { level } from '../keys.js';
import type { Atom } from './parse.js';

export const factorsKey = z
  .record(
    z.string(),
    z.strictObject({
      from: z.coerce.string(),
      levels: z.record(z.string(), z.union([level, z.array(level).min(1)])),
    }),
  )
  .optional();

/** Where a formula is evaluated. */
export interface Situation {
  row: number;
  accumulator: number;
  response: number;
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

type Regrouping = NonNullable<z.output<typeof factorsKey>>[string];

function regroup(
  table: Table,
  name: string,
  { from, levels }: Regrouping,
  label: string,
): Variable {
  const place = `${label}: factors.${name}`;
  const old = factor(table, from, `factors.${name}.from`);
  const newLevel: string[] = [];
  for (const [group, members] of Object.entries(levels)) {
    for (const member of [members].flat()) {
      const code = levelIndex(old.levels, member, `${place}.levels.${group}`);
      if (newLevel[code] !== undefined) {
        throw new InputError(`${place} lists the level ${quote(String(member))} twice.`);
      }
      newLevel[code] = group;
    }
  }
  const left = old.levels.filter((_, code) => newLevel[code] === undefined);
  if (left.length) {
    throw new InputError(
      `${place} leaves out these levels of ${from}: ${listNames(left)}. ` +
        'List them, or drop their rows with keep.',
    );
  }
  const sorted = sortLevels(Object.keys(levels));
  const recode = newLevel.map((group) => sorted.indexOf(group));
  const codes = mapCodes(old.codes, recode);
  return { ...rowVariable(name, { levels: sorted, codes }), column: findColumn(table, from) };
}

/** `others` are names that the caller knows, for the message about an unknown one. */
export function tableLookup(
  table: Table,
  factors: z.output<typeof factorsKey> = {},
  label: string,
  others: string[] = [],
): Lookup {
  const regrouped = new Map(
    Object.entries(factors).map(([name, rule]) => [name, regroup(table, name, rule, label)]),
  );
  const known = new Map<string, Variable>();
  return ({ name, numeric }, place) => {
    if (regrouped.has(name)) {
      if (!numeric) return regrouped.get(name)!;
      throw new InputError(`${place}: ${name} is a factor, and numeric() takes a column.`);
    }
    const column = findColumn(table, name);
    if (column === undefined) {
      const names = [...new Set([...columnNames(table), ...regrouped.keys(), ...others])];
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
