import { InputError } from '../errors.js';
import { appearance, cleanCell, isMissing } from './cells.js';
import { checkLimit } from './limits.js';
import { fold, listRows, quote, suggest, yamlText } from './names.js';
import { readKey, type ReadOptions } from './options.js';

/** Cells as they were saved. Read them with `texts`, `numbers` and `factor`. */
export interface Table {
  /** The file, for messages. */
  source: string;
  /** An unnamed column, such as R's row numbers, has an empty name. */
  columns: string[];
  rows: string[][];
  /** [rows]: each row's number in its file, as a spreadsheet shows it. */
  rowNumbers: number[];
  /** The files that the rows come from, by their cell in `fileColumn`. A lone one is under ''. */
  parts?: Map<string, Part>;
  fileColumn?: number;
  options?: ReadOptions;
  /** Shared by every selection of the rows. */
  log?: ReadLog;
  /** By a column's position: its levels in order, where that is not the sorted order. */
  orders?: Map<number, string[]>;
  /** The columns that `derive` and `factors` made. They follow the file's own. */
  added?: AddedColumn[];
  /** Columns of computed numbers, whose decimal mark is a point whatever the file's is. */
  exact?: number[];
}

/** One file, or one sheet of a workbook. */
export interface Part {
  source: string;
  /** Missing for a workbook, and for rows that were given in memory. */
  delimiter?: string;
  /** All of its rows, whichever are kept. */
  rows: string[][];
  /** The columns that only other files have. */
  lacks: number[];
}

/** What came up as a table was read and used. Messages are by their topic, so each is said once. */
export interface ReadLog {
  /** Readings that may well be wrong. */
  warnings: Map<string, string>;
  /** Readings that `is2 check` shows. */
  notes: Map<string, string>;
  /** The rows that are not blank and not data. */
  skipped: Record<'above' | 'labels' | 'headers' | 'comments', number>;
  /** The columns that were read, and as what, if the model says. */
  used: Map<number, Use | undefined>;
}

type Use = 'numbers' | 'levels';

export const newLog = (): ReadLog => ({
  warnings: new Map(),
  notes: new Map(),
  skipped: { above: 0, labels: 0, headers: 0, comments: 0 },
  used: new Map(),
});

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
  const rows = records.map((record) => keys.map((key) => String(record[key] ?? '')));
  const isExact = (value: Row[string]): boolean =>
    typeof value === 'number' || isMissing(String(value ?? ''));
  return {
    source,
    columns: keys.map(cleanCell),
    rows,
    rowNumbers: records.map((_, i) => i + 1),
    parts: new Map([['', { source, rows, lacks: [] }]]),
    exact: keys.flatMap((key, i) => (records.every((record) => isExact(record[key])) ? i : [])),
  };
}

export const columnNames = (table: Table): string[] => table.columns.filter(Boolean);

/** A column's position. Case and spaces count only where they tell two columns apart. */
export function findColumn(table: Table, name: string): number | undefined {
  const loose = (text: string): string => fold(appearance(cleanCell(text))).replace(/[ _.-]/g, '');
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

/** The setting that names this column. */
export function byColumn<Setting>(
  table: Table,
  settings: Record<string, Setting> | undefined,
  column: number,
): Setting | undefined {
  return Object.entries(settings ?? {}).find(([name]) => findColumn(table, name) === column)?.[1];
}

export const partOf = ({ parts, rows, fileColumn }: Table, row: number): Part | undefined =>
  parts?.get(fileColumn === undefined ? '' : rows[row][fileColumn]);

/** A column that one file lacks would pass for missing values, such as trials with no response. */
function refuseLacking(table: Table, column: number): void {
  if (![...(table.parts?.values() ?? [])].some(({ lacks }) => lacks.includes(column))) return;
  if (table.options?.fill?.some((name) => findColumn(table, name) === column)) return;
  const row = table.rows.findIndex((_, i) => partOf(table, i)!.lacks.includes(column));
  if (row < 0) return;
  const name = table.columns[column];
  throw new InputError(
    `${partOf(table, row)!.source} has no column ${quote(name)}, which other files have. Name it ` +
      `alike in all, or leave that file out. If its values there are all missing, add ` +
      `${readKey('fill', `[${yamlText(name)}]`)}.`,
  );
}

/** The position of a column whose cells a model is about to read. `is2 check` shows such columns. */
export function useColumn(table: Table, name: string, key?: string, use?: Use): number {
  const column = columnIndex(table, name, key);
  refuseLacking(table, column);
  const known = table.log?.used.get(column);
  table.log?.used.set(column, known === 'numbers' ? known : (use ?? known));
  return column;
}

export function texts(table: Table, name: string, key?: string): string[] {
  const index = useColumn(table, name, key);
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

export const dictionary = (table: Table, name: string, key?: string): Dictionary =>
  dictionaryAt(table, useColumn(table, name, key, 'levels'));

export function dictionaryAt({ rows }: Table, index: number): Dictionary {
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
  `${(partOf(table, row) ?? table).source}, row ${table.rowNumbers[row]}`;

/** Such as "trials.csv, rows 7, 24, 41". Rows of other files than the first are only counted. */
export function placeOfRows(table: Table, rows: number[]): string {
  const part = partOf(table, rows[0]);
  const own = rows.filter((row) => partOf(table, row) === part);
  const others = rows.length > own.length ? ` and ${rows.length - own.length} of other files` : '';
  return `${(part ?? table).source}, ${listRows(own.map((row) => table.rowNumbers[row]))}${others}`;
}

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
