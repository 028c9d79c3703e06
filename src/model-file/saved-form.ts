/** Simulated data in the form of the data file, so that the same model file reads them back. */
import { AMBIGUOUS, toAmount, unambiguous } from '../data/amounts.js';
import { cleanCell, parseNumber } from '../data/cells.js';
import { decimalMark } from '../data/decimal-mark.js';
import { simulatedName } from '../data/derive.js';
import { savedLevel } from '../data/recode.js';
import { findColumn, type Table } from '../data/table.js';
import type { Sheet } from './model.js';
import type { ModelData } from './source.js';

/**
 * A simulation is saved with commas, where 1,250 or 1.250 may no longer mean what it did in the
 * data. This gives such texts of a column another spelling, which has one meaning in any file.
 */
function plainSpellings(table: Table, column: number): Map<string | number, string> {
  const spellings = new Map<string | number, string>();
  table.rows.forEach((cells, row) => {
    const text = cleanCell(cells[column]);
    const { digits = '', unit = '' } = (/[.,]\d{3}/.test(text) && toAmount(text)) || {};
    if (!AMBIGUOUS.test(digits) || table.exact?.includes(column)) return;
    const used = digits.includes(',') ? ',' : '.';
    const mark = decimalMark(table, row, column, used)?.mark;
    if (!mark || (mark === '.' && used === '.' && !table.options?.decimal)) return;
    spellings.set(
      text,
      unambiguous(parseNumber(mark === used ? digits : digits.replace(used, ''))) + unit,
    );
  });
  return spellings;
}

/** Undoes `derive` and `factors`: their columns go, and a recoded outcome gets its old codes. */
export function savedForm(sheet: Sheet, { table, whole, factors, outcomes }: ModelData): Sheet {
  const position = (column: number): number => sheet.columns.indexOf(table.columns[column]);
  const rows = sheet.rows.map((row) => [...row]);
  const simulated = new Set(outcomes.map((name) => findColumn(table, name)));
  const names = new Map(whole.columns.entries());
  for (const { name, column, from, levels } of (table.added ?? []).toReversed()) {
    if (!simulated.has(column)) continue;
    if (levels) {
      const [target, recoded] = [position(from[0]), position(column)];
      for (const row of rows) row[target] = savedLevel(factors[name], String(row[recoded]));
      simulated.add(from[0]);
    } else {
      names.delete(whole.columns.indexOf(simulatedName(name)));
      names.set(column, simulatedName(name));
    }
  }
  const saved = sheet.columns.flatMap((name, at) => {
    const column = table.columns.indexOf(name);
    if (column < 0) return { at, name, spellings: undefined };
    const isCopied = !simulated.has(column) && table.log?.used.get(column) !== 'levels';
    const spellings =
      isCopied && column < whole.columns.length ? plainSpellings(table, column) : undefined;
    return names.has(column) ? { at, name: names.get(column)!, spellings } : [];
  });
  return {
    columns: saved.map(({ name }) => name),
    rows: rows.map((row) => saved.map(({ at, spellings }) => spellings?.get(row[at]) ?? row[at])),
  };
}
