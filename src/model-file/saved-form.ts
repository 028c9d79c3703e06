/** Simulated data in the form of the data file, so that the same model file reads them back. */
import { savedLevel } from '../data/recode.js';
import { findColumn } from '../data/table.js';
import { InputError } from '../errors.js';
import type { Sheet } from './model.js';
import type { ModelData } from './source.js';

/** Undoes `derive` and `factors`: their columns go, and a recoded outcome gets its old codes. */
export function savedForm(sheet: Sheet, data: ModelData, label: string): Sheet {
  const { table, whole, factors, outcomes } = data;
  const added = table.added ?? [];
  if (!added.length) return sheet;
  const position = (column: number): number => sheet.columns.indexOf(table.columns[column]);
  const rows = sheet.rows.map((row) => [...row]);
  for (const { name, column, from, levels } of added) {
    if (!outcomes.some((outcome) => findColumn(table, outcome) === column)) continue;
    if (!levels || from[0] >= whole.columns.length) {
      throw new InputError(
        `${label} cannot be simulated, since its outcome ${name} is computed under derive and has ` +
          `no column to be written to. Save ${name} as a column of the data.`,
      );
    }
    const [target, recoded] = [position(from[0]), position(column)];
    for (const row of rows) row[target] = savedLevel(factors[name], String(row[recoded]));
  }
  const saved = sheet.columns.flatMap((name, at) => {
    const column = table.columns.indexOf(name);
    return column < whole.columns.length ? { at, name: whole.columns[column] ?? name } : [];
  });
  return {
    columns: saved.map(({ name }) => name),
    rows: rows.map((row) => saved.map(({ at }) => row[at])),
  };
}
