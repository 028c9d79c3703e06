/**
 * Cells whose meaning depends on their column: lists, codes for a missing value, and full stops.
 * They are rewritten once, when a table is read, so that all that follows can go cell by cell.
 */
import { cleanCell, isMissing, parseNumber } from './cells.js';
import { classify } from './numbers.js';
import { readKey } from './options.js';
import { byColumn, columnIndex, dictionaryAt, type Table } from './table.js';

/** An entry of a list as Python or JSON prints it: 'left', "left", 0.512 or np.float64(0.512). */
const ENTRY = String.raw`(?:np\.\w+\()?(?:u?'([^']*)'|"([^"]*)"|([-+.\de]+))\)?`;
const LIST = new RegExp(String.raw`^\[\s*(?:${ENTRY}\s*(?:,\s*${ENTRY}\s*)*)?\]$`);

function entriesOf(text: string): string[] | undefined {
  if (text.length > 10_000 || !LIST.test(text)) return undefined;
  return [...text.matchAll(new RegExp(ENTRY, 'g'))].map(
    (found) => found[1] ?? found[2] ?? found[3],
  );
}

/** Gives each different text of a column another, or leaves it where `change` gives nothing. */
function rewrite(table: Table, column: number, change: (text: string) => string | undefined): void {
  const { entries, codes } = dictionaryAt(table, column);
  const changed = entries.map(change);
  table.rows.forEach((row, i) => (row[column] = changed[codes[i]] ?? row[column]));
}

/** PsychoPy saves keys and times as lists, and no key as [] or None. */
function unwrapLists(table: Table, column: number): void {
  const pick = table.options?.lists;
  const isTaken = (list?: string[]): list is string[] =>
    list !== undefined && (list.length < 2 || pick !== undefined);
  if (
    !dictionaryAt(table, column)
      .entries.map(entriesOf)
      .some((list) => isTaken(list) && list.length)
  )
    return;
  rewrite(table, column, (text) => {
    const list = text === 'None' ? [] : entriesOf(text);
    return isTaken(list) ? (list.at(pick === 'last' ? -1 : 0) ?? '') : undefined;
  });
}

function blankCodes(table: Table, column: number): void {
  const { missing = [] } = table.options ?? {};
  const codes = ((Array.isArray(missing) ? missing : byColumn(table, missing, column)) ?? []).map(
    String,
  );
  if (!codes.length) return;
  const isCode = (text: string): boolean =>
    codes.some((code) => code === text || parseNumber(code) === parseNumber(text));
  rewrite(table, column, (text) => (isCode(text) ? '' : undefined));
}

/** True if some column of numbers is missing on just about all of these rows, and not on most others. */
function goWithGaps(table: Table, rows: string[][]): boolean {
  const share = (some: string[][], column: number): number =>
    some.filter((row) => row[column] === '.' || isMissing(cleanCell(row[column]))).length /
    some.length;
  const own = new Set(rows);
  const others = table.rows.filter((row) => !own.has(row));
  return table.columns.some(
    (_, column) =>
      share(rows, column) > 0.9 &&
      share(others, column) < 0.5 &&
      classify({ ...table, rows: others }, column).kind === 'numbers',
  );
}

/**
 * SPSS, SAS and Stata write a missing value as a full stop, but it is also a key. It is plainly a key
 * where the other levels are keys, it is about as common as they are, and its rows have their times.
 */
function isKey(table: Table, column: number): boolean {
  const { entries, counts } = dictionaryAt(table, column);
  const keys = entries.filter((text) => text !== '.' && !isMissing(text));
  if (!keys.length || !keys.every((text) => /^(\D|space|comma|slash)$/iu.test(text))) return false;
  const total = counts.reduce(
    (sum, count, code) => (isMissing(entries[code]) ? sum : sum + count),
    0,
  );
  const rows = table.rows.filter((row) => cleanCell(row[column]) === '.');
  return 4 * rows.length * (new Set(keys).size + 1) >= total && !goWithGaps(table, rows);
}

function settleFullStops(table: Table, column: number): void {
  const name = table.columns[column];
  const given = table.options?.fullStop;
  const others = table.rows.filter((row) => cleanCell(row[column]) !== '.');
  const isText = classify({ ...table, rows: others }, column).kind === 'levels';
  const isLevel = isText && (given ? given === 'level' : isKey(table, column));
  if (!isLevel) rewrite(table, column, (text) => (text === '.' ? '' : undefined));
  if (!isText || given) return;
  const [reading, other] = isLevel ? ['a level', 'missing'] : ['missing', 'level'];
  table.log?.notes.set(
    `full stop ${column}`,
    `A "." in ${name} is read as ${reading}. If that is wrong, add ${readKey('fullStop', other)}.`,
  );
}

/** The table must be new, since its cells are changed in place. */
export function settleColumns(table: Table): Table {
  const { missing = [], units = {} } = table.options ?? {};
  if (!Array.isArray(missing))
    Object.keys(missing).forEach((name) => columnIndex(table, name, 'read.missing'));
  Object.keys(units).forEach((name) => columnIndex(table, name, 'read.units'));
  const width = table.columns.length;
  const [lists, fullStops] = [new Set<number>(), new Set<number>()];
  for (const row of table.rows) {
    for (let column = 0; column < width; column++) {
      const cell = row[column].trim();
      if (cell[0] === '[') lists.add(column);
      else if (cell === '.') fullStops.add(column);
    }
  }
  for (let column = 0; column < width; column++) {
    // A full stop in a list is a key, so the bare ones are settled first.
    if (fullStops.has(column)) settleFullStops(table, column);
    if (lists.has(column)) unwrapLists(table, column);
    blankCodes(table, column);
  }
  return table;
}
