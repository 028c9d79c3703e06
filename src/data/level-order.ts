/** The model file's `levels`: an order for a column's levels, in place of the sorted one. */
import { levelName, sortLevels } from './factor.js';
import type { Level } from './keep.js';
import { columnIndex, findColumn, type Table } from './table.js';

/**
 * The orders by a column's position and by its name. One that is the sorted order says nothing, and
 * goes. A name is that of a `saved` column, or else of one that the model file adds in `table`.
 */
export function levelOrders(
  saved: Table,
  table: Table,
  given: Record<string, Level[]> = {},
): { orders: Map<number, string[]>; levels: Record<string, string[]> } {
  const listed = Object.entries(given).flatMap(([name, written]) => {
    const column = findColumn(saved, name) ?? columnIndex(table, name, 'levels');
    const order = written.map((level) => levelName(String(level)));
    return sortLevels(order).every((level, i) => level === order[i]) ? [] : { name, column, order };
  });
  return {
    orders: new Map(listed.map(({ column, order }) => [column, order])),
    levels: Object.fromEntries(listed.map(({ name, order }) => [name, order])),
  };
}
