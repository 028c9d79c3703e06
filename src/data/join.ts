/** Several files, or sheets, as one table. Columns are matched by name. */
import { fold } from './names.js';
import { findColumn, type Part, type Table } from './table.js';

/** The column that holds each row's file, under the first of these names that is free. */
const FILE_COLUMNS = ['file', 'file_name', 'data_file'];

/**
 * The shortest of three forms that tells all the files apart: the name without its ending, the
 * same with the folders that differ, or that with the ending.
 */
export function fileLabels(paths: string[]): string[] {
  const steps = paths.map((path) => path.split(/[\\/]/));
  const common = steps[0].findIndex((step, i) => steps.some((other) => other[i] !== step));
  const stem = (name: string): string => name.replace(/(?<=.)\.[a-z]\w{0,3}(\.gz)?$/i, '');
  const long = steps.map((own) => own.slice(common).join('/'));
  const forms = [steps.map((own) => stem(own.at(-1)!)), long.map(stem)];
  return forms.find((labels) => new Set(labels).size === paths.length) ?? long;
}

/** A name that a file has twice stays two columns. Unnamed columns cannot be matched, and go. */
function columnKeys(columns: string[]): (string | undefined)[] {
  const counts = new Map<string, number>();
  const folded = columns.map(fold);
  for (const name of folded) counts.set(name, (counts.get(name) ?? 0) + 1);
  const seen = new Map<string, number>();
  return columns.map((name, i) => {
    // Where case tells two columns of a file apart, such as b and B, it counts.
    const key = counts.get(folded[i])! > 1 ? name : folded[i];
    seen.set(key, (seen.get(key) ?? 0) + 1);
    return name ? `${seen.get(key)} ${key}` : undefined;
  });
}

/** `tables` are by their labels, and `source` names them all in messages. */
export function joinTables(tables: Map<string, Table>, source: string): Table {
  const names = new Map<string, string>();
  for (const { columns } of tables.values()) {
    columnKeys(columns).forEach((key, i) => key && !names.has(key) && names.set(key, columns[i]));
  }
  const [{ options, log }] = tables.values();
  const joined: Table = {
    source,
    columns: [...names.values()],
    rows: [],
    rowNumbers: [],
    options,
    log,
  };
  const parts = new Map<string, Part>();
  for (const [label, table] of tables) {
    const positions = new Map(columnKeys(table.columns).map((key, i) => [key, i]));
    const from = [...names.keys()].map((key) => positions.get(key) ?? -1);
    const rows = table.rows.map((row) => [...from.map((at) => (at < 0 ? '' : row[at])), label]);
    rows.forEach((row, i) => {
      joined.rows.push(row);
      joined.rowNumbers.push(table.rowNumbers[i]);
    });
    const lacks = from.flatMap((at, column) => (at < 0 ? column : []));
    parts.set(label, { ...table.parts!.get('')!, rows, lacks });
  }
  const name = FILE_COLUMNS.find((one) => findColumn(joined, one) === undefined) ?? '';
  return { ...joined, columns: [...joined.columns, name], parts, fileColumn: names.size };
}
