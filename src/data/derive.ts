/** The model file's `derive`: numeric columns that are computed from others. */
import { InputError } from '../errors.js';
import { isMissing } from './cells.js';
import { evaluateExpression, type Moments, type Scope } from './expression/evaluate.js';
import { type Expression, parseExpression } from './expression/parse.js';
import { hasLevel, type KeepRule, keepRows, type Roles } from './keep.js';
import { quote } from './names.js';
import { numbersOrNaN } from './numbers.js';
import { addColumn, columnIndex, findColumn, placeOf, type Table, texts } from './table.js';

/**
 * The columns of a table as the names of an expression. A quoted level must occur somewhere in
 * `whole`, the table before any row was dropped. The names in the column `subject` stay text.
 */
export function tableScope(table: Table, place: string, whole = table, subject?: number): Scope {
  return {
    rows: table.rows.length,
    column(name) {
      const values = numbersOrNaN(table, name, place);
      const cells = values.some(Number.isNaN) ? texts(table, name) : [];
      return (row) => {
        if (!Number.isNaN(values[row])) return values[row];
        return isMissing(cells[row]) ? undefined : cells[row];
      };
    },
    hasLevel(name, level) {
      const exact = columnIndex(table, name) === subject;
      const all = texts(findColumn(whole, name) === undefined ? table : whole, name);
      if (isMissing(level)) {
        throw new InputError(
          `${place}: to ask whether ${name} is missing, write missing(${name}).`,
        );
      }
      const matches = hasLevel(texts(table, name), [level], exact, place, all);
      return (row) => matches[row];
    },
    placeOf: (row) => placeOf(table, row),
  };
}

interface Derived {
  name: string;
  expression: Expression;
  /** The earlier lines that it uses, directly or through others. */
  needs: Set<Derived>;
}

/** Finds a line by its name, which may be spelt as loosely as a column's. */
function lineNamed(table: Table, lines: Derived[], name: string): Derived | undefined {
  const columns = [...table.columns, ...lines.map((line) => line.name)];
  return lines[(findColumn({ ...table, columns }, name) ?? -1) - table.columns.length];
}

function readLines(table: Table, { derive, label }: Derivation): Derived[] {
  const lines: Derived[] = [];
  for (const [name, text] of Object.entries(derive)) {
    const place = `${label}: derive.${name}`;
    if (!name.trim()) throw new InputError(`${label}: each line of derive needs a name.`);
    if (table.columns.includes(name)) {
      throw new InputError(
        `${place}: ${table.source} has a column ${quote(name)} already. Choose another name.`,
      );
    }
    const expression = parseExpression(String(text), place);
    const used = expression.names.flatMap((other) => lineNamed(table, lines, other) ?? []);
    lines.push({ name, expression, needs: new Set(used.flatMap((one) => [one, ...one.needs])) });
  }
  return lines;
}

/** What `derive` says, and what it has learnt from the data. */
export interface Derivation {
  derive: Record<string, string | number>;
  roles: Roles;
  label: string;
  /** By line. They are filled in by the first table, and stay as they are for any other. */
  moments: Map<string, Moments[]>;
}

/** A simulated outcome cannot be traced back through its expression, so it is saved under this name. */
export const simulatedName = (name: string): string => `${name} (simulated)`;

const cellOf = (value: number): string => (Number.isNaN(value) ? '' : String(value));

function evaluateLine(
  table: Table,
  { name, expression }: Derived,
  whole: Table,
  { roles, moments }: Derivation,
): Float64Array {
  if (whole.columns.includes(simulatedName(name))) return numbersOrNaN(table, simulatedName(name));
  const subject = findColumn(whole, roles.subject ?? 'subject');
  if (!moments.has(name)) moments.set(name, []);
  const scope = tableScope(table, expression.place, whole, subject);
  return evaluateExpression(expression, { ...scope, moments: moments.get(name) });
}

/** Other numbers for a column, one for each row. */
export interface ColumnChange {
  column: string;
  values: Float64Array;
}

/** The derived table with other numbers in one column, and with the lines that use it redone. */
export function deriveAgain(
  table: Table,
  change: ColumnChange,
  whole: Table,
  derivation: Derivation,
): Table {
  const changed = new Set<number>();
  function replace(current: Table, name: string, values: Float64Array): Table {
    const column = columnIndex(current, name);
    changed.add(column);
    const rows = current.rows.map((cells, row) => cells.with(column, cellOf(values[row])));
    return { ...current, rows, exact: [...(current.exact ?? []), column] };
  }
  return readLines(whole, derivation).reduce(
    (current, line) =>
      line.expression.names.some((name) => changed.has(columnIndex(current, name)))
        ? replace(current, line.name, evaluateLine(current, line, whole, derivation))
        : current,
    replace(table, change.column, change.values),
  );
}

/**
 * The rows that `keep` selects, with the derived columns. Each is computed as late as it can be,
 * so that a row which is dropped in any case cannot make a line fail.
 */
export function deriveAndKeep(
  whole: Table,
  keep: Record<string, KeepRule>,
  derivation: Derivation,
): Table {
  const { roles, label } = derivation;
  const lines = readLines(whole, derivation);
  function add(table: Table, line: Derived): Table {
    const values = evaluateLine(table, line, whole, derivation);
    const from = line.expression.names.map((other) => columnIndex(table, other));
    const extended = addColumn(table, { name: line.name, from }, (row) => cellOf(values[row]));
    return { ...extended, exact: [...(table.exact ?? []), table.columns.length] };
  }

  const early = new Set<Derived>();
  const [plainRules, derivedRules]: Record<string, KeepRule>[] = [{}, {}];
  for (const [key, rule] of Object.entries(keep)) {
    const byRole = findColumn(whole, key) === undefined && Object.hasOwn(roles, key) && roles[key];
    const line = lineNamed(whole, lines, key) ?? (byRole && lineNamed(whole, lines, byRole));
    (line ? derivedRules : plainRules)[key] = rule;
    for (const needed of line ? [line, ...line.needs] : []) {
      early.add(needed);
      if (!needed.expression.usesAllRows) continue;
      throw new InputError(
        `${label}: keep.${key} depends on centre or scale in derive.${needed.name}, which use the ` +
          'rows that are kept. Select by a column that does not.',
      );
    }
  }
  const candidates = lines
    .filter((line) => early.has(line))
    .reduce(add, keepRows(whole, plainRules, roles));
  return lines
    .filter((line) => !early.has(line))
    .reduce(add, keepRows(candidates, derivedRules, roles));
}
