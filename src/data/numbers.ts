/** Columns of numbers, and the one rule that says which columns those are. */
import { InputError } from '../errors.js';
import { AMBIGUOUS, type Amount, groupedValue, isPlainUnit, toAmount } from './amounts.js';
import { cleanCell, isMissing, parseNumber } from './cells.js';
import { decimalAdvice, decimalMark, type Mark } from './decimal-mark.js';
import { fold, listNames, quote, yamlText } from './names.js';
import { readKey } from './options.js';
import { byColumn, dictionaryAt, placeOf, type Table, useColumn } from './table.js';

/** Numbers that need no second look, since they do not have exactly three decimals. */
const PLAIN = /^-?(\d{1,15}(\.(\d\d?|\d{4,}))?|0\.\d+)$/;

/** Reads a column's cells as amounts. A unit must be money, % or the one that `read.units` gives. */
function amountReader(table: Table, column: number): (text: string) => Amount | undefined {
  const declared = byColumn(table, table.options?.units, column);
  return (text) => {
    const amount = toAmount(text);
    const isDeclared = declared !== undefined && fold(amount?.unit ?? '') === fold(declared);
    if (amount && isDeclared) return { digits: amount.digits, unit: '' };
    return amount && isPlainUnit(amount.unit) ? amount : undefined;
  };
}

function ambiguousValue(table: Table, row: number, column: number, digits: string): number {
  const used: Mark = digits.includes(',') ? ',' : '.';
  const verdict = decimalMark(table, row, column, used);
  const name = table.columns[column];
  if (!verdict) {
    throw new InputError(
      `${placeOf(table, row)}: ${name} is ${quote(digits)}, whose "${used}" may mark decimals or ` +
        `thousands. ${decimalAdvice(digits, used)}`,
    );
  }
  if (verdict.doubtful && !table.log?.warnings.has(`decimal ${column}`)) {
    table.log?.warnings.set(
      `decimal ${column}`,
      `${placeOf(table, row)}: ${name} is ${quote(digits)}. Its "." is taken to mark decimals, but ` +
        `nothing in the file shows that. ${decimalAdvice(digits, used)}`,
    );
  }
  return parseNumber(verdict.mark === used ? digits : digits.replace(used, ''));
}

/** `units` has the first row with each unit. Bare numbers may stand beside money, but not beside %. */
function checkUnits(
  table: Table,
  column: number,
  units: Map<string, number>,
  values: Float64Array,
): void {
  const name = table.columns[column];
  const textAt = (row: number): string => cleanCell(table.rows[row][column]);
  const [[unit, first], second] = units;
  const bare =
    unit === '%'
      ? values.findIndex((value, row) => Math.abs(value) > 0 && !textAt(row).endsWith('%'))
      : -1;
  const odd = second?.[1] ?? bare;
  if (odd >= 0) {
    throw new InputError(
      `${placeOf(table, odd)}: ${name} is ${quote(textAt(odd))}, but ${quote(textAt(first))} in ` +
        `row ${table.rowNumbers[first]}. Give the whole column one unit.`,
    );
  }
  table.log?.notes.set(`unit ${column}`, `${name} is read as numbers, without its ${unit}.`);
}

/** The numbers of a column by its position, with NaN for every cell that holds none. */
export function numbersAt(table: Table, column: number): Float64Array {
  const { rows } = table;
  if (table.exact?.includes(column))
    return Float64Array.from(rows, (row) => parseNumber(row[column]));
  const read = amountReader(table, column);
  const values = new Float64Array(rows.length);
  const units = new Map<string, number>();
  for (let row = 0; row < rows.length; row++) {
    const cell = rows[row][column];
    if (PLAIN.test(cell)) {
      values[row] = Number(cell) + 0;
      continue;
    }
    const { digits = '', unit = '' } = AMBIGUOUS.test(cell)
      ? { digits: cell }
      : (read(cleanCell(cell)) ?? {});
    if (unit && !units.has(unit)) units.set(unit, row);
    values[row] = AMBIGUOUS.test(digits)
      ? ambiguousValue(table, row, column, digits)
      : groupedValue(digits);
  }
  if (units.size) checkUnits(table, column, units, values);
  return values;
}

/** A column with NaN for every cell that is missing or is not a number. */
export const numbersOrNaN = (table: Table, name: string, key?: string): Float64Array =>
  numbersAt(table, useColumn(table, name, key));

/** What to do about a cell that should hold a number and holds this text. */
export function wordAdvice(name: string, text: string): string {
  const column = yamlText(name);
  const unit = toAmount(text)?.unit;
  if (unit)
    return `If ${unit} is its unit, add ${readKey('units', `{ ${column}: ${yamlText(unit)} }`)}.`;
  if (/^\[.*,.*\]$/.test(text)) {
    return `To take one entry of such a list, add ${readKey('lists', 'first')}, or last.`;
  }
  return (
    `Mend it, or if it stands for a missing value, add ` +
    `${readKey('missing', `{ ${column}: [${yamlText(text)}] }`)}.`
  );
}

/** A column of finite numbers. */
export const numbers = (table: Table, name: string, key?: string): Float64Array =>
  readNumbers(table, name, key, false);

/** A column of finite numbers, with NaN where a cell is missing. */
export const optionalNumbers = (table: Table, name: string, key?: string): Float64Array =>
  readNumbers(table, name, key, true);

function readNumbers(
  table: Table,
  name: string,
  key: string | undefined,
  optional: boolean,
): Float64Array {
  const column = useColumn(table, name, key, 'numbers');
  const values = numbersAt(table, column);
  const textAt = (row: number): string => cleanCell(table.rows[row][column]);
  const row = values.findIndex(
    (value, i) => Number.isNaN(value) && !(optional && isMissing(textAt(i))),
  );
  if (row < 0) return values;
  const text = textAt(row);
  const fault = isMissing(text)
    ? 'is missing. Fill it in, or leave out that row.'
    : `is ${quote(text)}, which is not a number. ${wordAdvice(name, text)}`;
  throw new InputError(`${placeOf(table, row)}: ${name} ${fault}`);
}

export type ColumnKind = 'numbers' | 'levels' | 'missing';

/** More different amounts than this are not the levels of a factor. */
const MOST_LEVELS = 12;

/**
 * A column is missing if no cell is filled. It is numbers if most of its filled cells are, or if it
 * has many different amounts, so that a stray word or unit is a fault. Otherwise it is levels, and
 * `amounts` lists those that hold a number.
 */
export function classify(table: Table, column: number): { kind: ColumnKind; amounts: string[] } {
  const { entries, counts } = dictionaryAt(table, column);
  const read = amountReader(table, column);
  const amounts = new Set<string>();
  let [filled, numeric, words] = [0, 0, 0];
  entries.forEach((text, code) => {
    if (isMissing(text)) return;
    filled += counts[code];
    const isNumber = PLAIN.test(text) || read(text) !== undefined;
    if (isNumber) numeric += counts[code];
    if (isNumber || toAmount(text)) amounts.add(text);
    else words++;
  });
  const manyAmounts = amounts.size > MOST_LEVELS && amounts.size > 4 * words;
  const kind = !filled ? 'missing' : 2 * numeric > filled || manyAmounts ? 'numbers' : 'levels';
  return { kind, amounts: kind === 'levels' && amounts.size > words ? [...amounts] : [] };
}

/** For a column whose kind the model file leaves open. It warns where levels look like amounts. */
export function isNumeric(table: Table, name: string): boolean {
  const column = useColumn(table, name);
  const { kind, amounts } = classify(table, column);
  if (amounts.length > 1) {
    const unit = amounts.map((text) => toAmount(text)!.unit).find((one) => !isPlainUnit(one));
    const advice = unit
      ? `add ${readKey('units', `{ ${yamlText(name)}: ${yamlText(unit)} }`)}`
      : `give its words a value under derive, as in ifelse(${name} == "none", 0, ${name})`;
    table.log?.warnings.set(
      `amounts ${column}`,
      `${name} is taken as levels, though it holds ${listNames(amounts, 4)}. To take it as numbers, ${advice}.`,
    );
  }
  return kind === 'numbers';
}
