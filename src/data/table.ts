import { InputError } from '../errors.js';
import { cleanCell } from './cells.js';
import { checkLimit } from './limits.js';
import { fold, quote, suggest } from './names.js';

/** Cells as they were saved. Read them with `texts`, `numbers` and `factor`. */
export interface Table {
  /** The file, for messages. */
  source: string;
  /** An unnamed column, such as R's row numbers, has an empty name. */
  columns: string[];
  rows: string[][];
  /** [rows]: each row's number in its file, as a spreadsheet shows it. */
  rowNumbers: number[];
  /** Missing for rows that were given in memory. */
  delimiter?: string;
  /** By a column's position: its levels in order, where that is not the sorted order. */
  orders?: Map<number, string[]>;
  /** The columns that `derive` and `factors` made. They follow the file's own. */
  added?: AddedColumn[];
  /** Columns of computed numbers, whose decimal mark is a point whatever the file's is. */
  exact?: number[];
}

export interface AddedColumn {
  name: string;
  column: number;
  /** The columns that it is made from. */
  from: number[];
  /** A factor's levels, sorted. Without them it is a derived number. */
  levels?: string[];
}

/** Data in memory: one object a row. */
export type Row = Record<string, string | number | boolean | null | undefined>;

export function tableFromRows(records: readonly Row[], source = 'data'): Table {
  if (!records.length) throw new InputError(`${source} has no rows.`);
  checkLimit('rows', records.length, `${source} has`, 'Give fewer.');
  const names = new Set<string>();
  records.forEach((record, i) => {
    if (typeof record !== 'object' || !record || Array.isArray(record)) {
      throw new InputError(`${source}, row ${i + 1}: give an object with one key a column.`);
    }
    for (const name in record) names.add(name);
  });
  const keys = [...names];
  return {
    source,
    columns: keys.map(cleanCell),
    rows: records.map((record) => keys.map((key) => String(record[key] ?? ''))),
    rowNumbers: records.map((_, i) => i + 1),
  };
}

export const columnNames = (table: Table): string[] => table.columns.filter(Boolean);

/** A column's position. Case and spaces count only where they tell two columns apart. */
export function findColumn(table: Table, name: string): number | undefined {
  const loose = (text: string): string => fold(text).replace(/[ _.-]/g, '');
  for (const form of [(text: string) => text, fold, loose]) {
    const wanted = form(name);
    const found = table.columns.flatMap((column, i) =>
      column && form(column) === wanted ? i : [],
    );
    if (found.length === 1) return found[0];
    if (found.length > 1) {
      const places = found.map((i) => i + 1).join(' and ');
      throw new InputError(
        `${table.source}: columns ${places} are named ${quote(name)}. Rename one.`,
      );
    }
  }
  return undefined;
}

/** `key` is where the model file names the column, such as `columns.rt`. */
export function columnIndex(table: Table, name: string, key?: string): number {
  const index = findColumn(table, name);
  if (index !== undefined) return index;
  throw new InputError(
    `${table.source} has no column ${quote(name)}${key ? ` (${key})` : ''}. ` +
      suggest(name, columnNames(table), 'columns'),
  );
}

export function texts(table: Table, name: string, key?: string): string[] {
  const index = columnIndex(table, name, key);
  return table.rows.map((row) => cleanCell(row[index]));
}

/** A column as its different texts, so that each is looked at once. */
export interface Dictionary {
  /** In the order in which they first occur. Cells that differ only in padding repeat a text. */
  entries: string[];
  counts: number[];
  /** [rows]: positions in `entries`. */
  codes: Int32Array;
}

export function dictionary(table: Table, name: string, key?: string): Dictionary {
  const index = columnIndex(table, name, key);
  const { rows } = table;
  const known = new Map<string, number>();
  const counts: number[] = [];
  const codes = new Int32Array(rows.length);
  for (let row = 0; row < rows.length; row++) {
    const cell = rows[row][index];
    let code = known.get(cell);
    if (code === undefined) known.set(cell, (code = counts.push(0) - 1));
    counts[code]++;
    codes[row] = code;
  }
  return { entries: [...known.keys()].map(cleanCell), counts, codes };
}

/** The start of a message about a row, given by its position in the table. */
export const placeOf = (table: Table, row: number): string =>
  `${table.source}, row ${table.rowNumbers[row]}`;

export function addColumn(
  table: Table,
  added: Omit<AddedColumn, 'column'>,
  cellAt: (row: number) => string,
): Table {
  const column = table.columns.length;
  return {
    ...table,
    columns: [...table.columns, added.name],
    rows: table.rows.map((cells, row) => cells.toSpliced(column, Infinity, cellAt(row))),
    added: [...(table.added ?? []), { ...added, column }],
  };
}

/** The position of a column, or for a factor that of the column which it recodes. */
export function originOf(table: Table, name: string): number | undefined {
  const column = findColumn(table, name);
  return table.added?.find((added) => added.column === column && added.levels)?.from[0] ?? column;
}

export function filterRows(table: Table, wanted: (row: number) => boolean): Table {
  const kept = table.rows.map((_, row) => row).filter(wanted);
  return {
    ...table,
    rows: kept.map((row) => table.rows[row]),
    rowNumbers: kept.map((row) => table.rowNumbers[row]),
  };
}
