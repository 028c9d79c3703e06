/** The value of an expression on each row of a table, or on each of many draws. */
import { InputError } from '../../errors.js';
import { parseNumber } from '../cells.js';
import { matchKey } from '../factor.js';
import { quote } from '../names.js';
import { ARITHMETIC, COMPARISONS, UNARY } from './operations.js';
import type { Expression, Term } from './parse.js';

/** Undefined is a missing value. NaN is a fault, such as log(−1), and is never taken for one. */
export type Value = number | string | undefined;

export interface Moments {
  mean: number;
  sd: number;
}

/** What the names of an expression stand for. */
export interface Scope {
  rows: number;
  /** Throws an InputError for a name that it does not know. */
  column(name: string): (row: number) => Value;
  /** Whether a row has this level of a column. It may refuse a level that no row has. */
  hasLevel?(name: string, level: string): (row: number) => boolean;
  /** Such as "trials.csv, row 12", for messages. */
  placeOf?(row: number): string;
  /** For each `centre` and `scale` in turn. Those that are here are used, and the rest are added. */
  moments?: Moments[];
}

type Compiled<Result = Value> = (row: number) => Result;

const TRUTH = new Map([
  ['true', 1],
  ['yes', 1],
  ['false', 0],
  ['no', 0],
]);

/** What makes two values equal: 1, "1.0" and "TRUE" are, and so are "Left" and "left". */
function identity(value: number | string): number | string {
  if (typeof value === 'number') return value;
  const number = parseNumber(value);
  const key = matchKey(value);
  return Number.isNaN(number) ? (TRUTH.get(key) ?? key) : number;
}

/** The mean of the rows that have a value, and for `scale` their SD with n − 1. */
function momentsOf(name: string, values: (number | undefined)[], place: string): Moments {
  // Sorting makes the sums, to their last bit, independent of the order of the rows.
  const given = Float64Array.from(values.filter((value) => value !== undefined)).sort();
  const mean = given.reduce((sum, value) => sum + value, 0) / given.length;
  if (name === 'centre') return { mean, sd: 1 };
  const squares = given.reduce((sum, value) => sum + (value - mean) ** 2, 0);
  if (given[0] !== given.at(-1)) return { mean, sd: Math.sqrt(squares / (given.length - 1)) };
  throw new InputError(`${place}: scale needs values that differ between the rows that are kept.`);
}

/**
 * A function from a row to its value, which is undefined where it is missing and need not be
 * finite. A branch of `ifelse` is evaluated only on the rows that take it.
 */
export function compileExpression(
  { root, place }: Expression,
  scope: Scope,
): Compiled<number | undefined> {
  const { moments = [] } = scope;
  let standardised = 0;

  function numeric(term: Term): Compiled<number | undefined> {
    const compiled = compile(term);
    return (row) => {
      const value = compiled(row);
      const number = value === undefined ? value : identity(value);
      if (typeof number !== 'string') return number;
      const holder = term.kind === 'name' ? `${term.name} is` : 'it meets';
      throw new InputError(
        `${place}${at(scope, row)}: ${holder} ${quote(String(value))}, which is not a number. ` +
          'Text can only be compared, with == or !=.',
      );
    };
  }

  function equality(name: string, args: Term[]): Compiled {
    const [left, right] = args.map(compile);
    const column = args.find((term) => term.kind === 'name');
    const level = args.find((term) => term.kind === 'text');
    const matches = column && level && scope.hasLevel?.(column.name, level.value);
    return (row) => {
      const [a, b] = [left(row), right(row)];
      if (a === undefined || b === undefined) return undefined;
      if (Number.isNaN(a) || Number.isNaN(b)) return NaN;
      return Number((matches ? matches(row) : identity(a) === identity(b)) === (name === '=='));
    };
  }

  function compile(term: Term): Compiled {
    if (term.kind === 'name') return scope.column(term.name);
    if (term.kind !== 'call') return () => term.value;
    const { name, args } = term;
    if (name === '==' || name === '!=') return equality(name, args);
    if (name === 'missing') {
      const value = compile(args[0]);
      return (row) => Number(value(row) === undefined);
    }
    const first = numeric(args[0]);
    if (name === 'ifelse') {
      const [yes, no] = args.slice(1).map(compile);
      return (row) => {
        const test = first(row);
        return test === undefined || Number.isNaN(test) ? test : (test ? yes : no)(row);
      };
    }
    if (name === 'centre' || name === 'scale') {
      const values = Array.from({ length: scope.rows }, (_, row) =>
        finite(first(row), place, scope, row),
      );
      const { mean, sd } = (moments[standardised++] ??= momentsOf(name, values, place));
      return (row) => (values[row] === undefined ? undefined : (values[row] - mean) / sd);
    }
    if (args.length === 1) {
      return (row) => {
        const a = first(row);
        return a === undefined || Number.isNaN(a) ? a : UNARY[name](a);
      };
    }
    const operation = COMPARISONS[name] ?? ARITHMETIC[name];
    const others = args.slice(1).map(numeric);
    return (row) => {
      let a = first(row);
      for (const other of others) {
        const b = other(row);
        if (a === undefined || b === undefined) return undefined;
        a = Number.isNaN(a) || Number.isNaN(b) ? NaN : operation(a, b);
      }
      return a;
    };
  }

  return numeric(root);
}

const at = (scope: Scope, row: number): string =>
  scope.placeOf ? ` on ${scope.placeOf(row)}` : '';

function finite(
  value: number | undefined,
  place: string,
  scope: Scope,
  row: number,
): number | undefined {
  if (value === undefined || Number.isFinite(value)) return value;
  throw new InputError(
    `${place} is not finite${at(scope, row)}: it comes to ${value}. Give such rows a value with ` +
      'ifelse, as in ifelse(x > 0, log(x), 0), or drop them with keep.',
  );
}

/** [rows], with NaN where the value is missing. A value that is not finite is refused. */
export function evaluateExpression(expression: Expression, scope: Scope): Float64Array {
  const valueAt = compileExpression(expression, scope);
  return Float64Array.from(
    { length: scope.rows },
    (_, row) => (finite(valueAt(row), expression.place, scope, row) ?? NaN) + 0,
  );
}
