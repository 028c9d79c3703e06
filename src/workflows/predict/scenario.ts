/** The tasks as they would be after changes to columns or attributes. */
import { tableScope } from '../../data/derive.js';
import { evaluateExpression } from '../../data/expression/evaluate.js';
import { type Expression, parseExpression } from '../../data/expression/parse.js';
import { levelIndex } from '../../data/factor.js';
import { fold, quote, suggest } from '../../data/names.js';
import { isNumeric, numbersOrNaN } from '../../data/numbers.js';
import { columnNames, filterRows, findColumn, placeOf, type Table } from '../../data/table.js';
import { InputError } from '../../errors.js';
import { keepAvailable } from '../../likelihoods/choice/layouts.js';
import { type Specification, specify } from '../../likelihoods/choice/specification.js';
import { gatherOffers } from '../../likelihoods/choice/tasks.js';
import type { Target } from './tasks.js';

export interface Change {
  /** A column, or an attribute of a wide file. */
  name: string;
  expression: Expression;
  /** The alternatives to which it applies. Empty for all. */
  alternatives: string[];
}

export function parseChange(text: string, alternatives: string[]): Change {
  const [, name, formula] = /^\s*(`[^`]+`|[^=<>!]+)\s*=(?!=)(.*)$/s.exec(text) ?? [];
  if (!name)
    throw new InputError(
      `--change is ${quote(text)}. Write a column and its new value, as in 'cost = cost * 1.1'.`,
    );
  return {
    name: name.trim().replace(/^`|`$/g, ''),
    expression: parseExpression(formula, '--change'),
    alternatives,
  };
}

/** The column behind a name for one alternative. An attribute that is 0 for it has none. */
export function columnOf(
  { design, listing }: Target,
  name: string,
  alternative: number,
): string | undefined {
  const { keys, table, label } = design;
  const attributes = Object.entries(keys.attributes ?? {});
  const [, columns] = attributes.find(([other]) => fold(other) === fold(name)) ?? [];
  if (columns)
    return Object.entries(columns).find(
      ([own]) => levelIndex(listing.alternatives, own, label) === alternative,
    )?.[1];
  if (findColumn(table, name) !== undefined) return name;
  const names = [...attributes.map(([other]) => other), ...columnNames(table)];
  throw new InputError(
    `${label} has no attribute or column ${quote(name)}. ${suggest(name, names, 'names')}`,
  );
}

export const applies = (
  { listing }: Target,
  alternatives: string[],
  alternative: number,
): boolean =>
  !alternatives.length ||
  alternatives.some((name) => levelIndex(listing.alternatives, name, '--for') === alternative);

/** The table as one alternative sees it. Each change sees those before it. */
function tableFor(target: Target, changes: Change[], alternative: number): Table {
  const { listing, data } = target;
  const rows = listing.tasks
    .flatMap(({ options }) =>
      options.flatMap((option) => (option.alternative === alternative ? option.row : [])),
    )
    .sort((a, b) => a - b);
  const own = new Set(rows);
  const made: { column: string; values: Float64Array }[] = [];
  let { table } = data;
  for (const { name, expression, alternatives } of changes) {
    const column = columnOf(target, name, alternative);
    if (column === undefined || !rows.length || !applies(target, alternatives, alternative))
      continue;
    if (!isNumeric(table, column)) {
      throw new InputError(
        `${quote(name)} does not hold numbers, so it cannot be changed here. Give the tasks that you have in mind with --data.`,
      );
    }
    const scope = tableScope(
      filterRows(table, (row) => own.has(row)),
      expression.place,
      table,
    );
    const changed = evaluateExpression(expression, {
      ...scope,
      column(other) {
        const source = columnOf(target, other, alternative);
        return source === undefined ? () => 0 : scope.column(source);
      },
      hasLevel: (other, level) =>
        scope.hasLevel!(columnOf(target, other, alternative) ?? other, level),
    });
    const values = numbersOrNaN(table, column);
    rows.forEach((row, i) => (values[row] = changed[i]));
    made.push({ column, values });
    table = data.changed(made);
  }
  return table;
}

/** In it every option has a row of its own, since one column of a wide file may serve several. */
export function scenario(target: Target, changes: Change[]): Specification {
  const { design, listing } = target;
  const tables = listing.alternatives.map((_, alternative) =>
    tableFor(target, changes, alternative),
  );
  const options = listing.tasks.flatMap((task) => task.options);
  const table = {
    ...(tables.find((own) => own !== design.table) ?? design.table),
    rows: options.map(({ alternative, row }) => tables[alternative].rows[row]),
    rowNumbers: options.map(({ row }) => design.table.rowNumbers[row]),
  };
  let row = 0;
  const tasks = listing.tasks.map((task) => ({
    ...task,
    options: task.options.map(({ alternative }) => ({ alternative, row: row++ })),
  }));
  const available = keepAvailable({ ...design, table }, { ...listing, tasks });
  const empty = available.tasks.findIndex((task) => !task.options.length);
  if (empty >= 0)
    throw new InputError(
      `${placeOf(table, tasks[empty].options[0].row)}: no alternative is available in this task.`,
    );
  return specify({ ...design, table, tasks: gatherOffers(available) });
}
