import { InputError } from '../errors.js';
import { isMissing, parseNumber } from './cells.js';
import { quote } from './names.js';
import { columnIndex, filterRows, placeOf, type Table, texts } from './table.js';

/** 1,234,567.8, 1.234.567,8 and 1 234 567: digits in groups of three. */
const COMMA_GROUPS = /^[+−-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/;
const POINT_GROUPS = /^[+−-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$/;
const SPACE_GROUPS = /^[+−-]?[1-9]\d{0,2}([\s'’]\d{3})+([.,]\d*)?$/;

/** Numbers that need no second look. Unless commas part the cells, 1.234 may be a whole number. */
const PLAIN = /^-?\d{1,15}(\.\d+)?$/;
const WHOLE = /^-?\d{1,15}$/;

/** The decimal mark that a cell proves. 1,234 and 1.234 prove none. */
function provenMark(text: string): string | undefined {
  const marks = text.match(/[.,]/g);
  if (!marks) return undefined;
  if (COMMA_GROUPS.test(text)) return marks.length > 1 ? '.' : undefined;
  if (POINT_GROUPS.test(text)) return marks.length > 1 ? ',' : undefined;
  return Number.isNaN(parseNumber(text)) ? undefined : marks[0];
}

function firstMark(cells: string[]): string | undefined {
  for (const cell of cells) {
    const mark = provenMark(cell.trim());
    if (mark) return mark;
  }
  return undefined;
}

/** A column's decimal mark: from its own cells, or else from the rest of the file. */
function decimalMark(table: Table, name: string, cells: string[]): string {
  const own = firstMark(cells);
  if (own) return own;
  const row = cells.findIndex((text) => COMMA_GROUPS.test(text) || POINT_GROUPS.test(text));
  if (row < 0) return '.';
  const used = cells[row].includes(',') ? ',' : '.';
  const elsewhere = firstMark(
    table.rows.slice(0, 1000).flatMap((row) => row.slice(0, table.added?.[0].column)),
  );
  const usual = elsewhere ?? (used === ',' && table.delimiter === ';' ? ',' : '.');
  if (used === usual) return used;
  // Where the delimiter and the other columns agree on the mark, the other one groups thousands.
  if (elsewhere && table.delimiter === (elsewhere === '.' ? ',' : ';')) return elsewhere;
  throw new InputError(
    `${placeOf(table, row)}: ${name} is ${quote(cells[row])}, whose "${used}" may mark decimals ` +
      'or thousands. Save the file with one decimal mark and no thousands separators.',
  );
}

/** A column with NaN for every cell that is missing or is not a number. */
export function numbersOrNaN(table: Table, name: string, key?: string): Float64Array {
  const index = columnIndex(table, name, key);
  const { rows } = table;
  if (table.exact?.includes(index)) {
    return Float64Array.from(rows, (row) => parseNumber(row[index]));
  }
  const values = new Float64Array(rows.length);
  const plain = (table.delimiter ?? ',') === ',' ? PLAIN : WHOLE;
  const others: number[] = [];
  for (let row = 0; row < rows.length; row++) {
    const cell = rows[row][index];
    if (plain.test(cell)) values[row] = Number(cell) + 0;
    else others.push(row);
  }
  if (!others.length) return values;
  const cells = texts(table, name);
  const [groups, separator] =
    decimalMark(table, name, cells) === '.' ? [COMMA_GROUPS, ','] : [POINT_GROUPS, '.'];
  for (const row of others) {
    const text = cells[row];
    const bare = groups.test(text) ? text.replaceAll(separator, '') : text;
    values[row] = parseNumber(SPACE_GROUPS.test(bare) ? bare.replace(/[\s'’]/g, '') : bare);
  }
  return values;
}

/** A column of finite numbers. */
export function numbers(table: Table, name: string, key?: string): Float64Array {
  const values = numbersOrNaN(table, name, key);
  const row = values.findIndex(Number.isNaN);
  if (row < 0) return values;
  const text = texts(table, name)[row];
  const fault = isMissing(text) ? 'is missing' : `is ${quote(text)}, which is not a number`;
  throw new InputError(`${placeOf(table, row)}: ${name} ${fault}. Mend or leave out that row.`);
}

/** A column of finite numbers, with NaN for a missing cell. */
export function optionalNumbers(table: Table, name: string, key?: string): Float64Array {
  const cells = texts(table, name, key);
  numbers(
    filterRows(table, (row) => !isMissing(cells[row])),
    name,
    key,
  );
  return numbersOrNaN(table, name, key);
}

/** $12.50, 12.5 kg or 40%. */
const WITH_UNIT = /^\p{Sc}?\s?[+−-]?\d[\d.,\s]*(\p{Sc}|%|[\p{L}/]{1,6})?$/u;

/**
 * True if most of the filled cells hold numbers, so that a stray word is a fault. Many different
 * amounts with a unit count too: they are to be refused, not taken for the levels of a factor.
 */
export function isNumeric(table: Table, name: string): boolean {
  const filled = texts(table, name).filter((text) => !isMissing(text));
  const values = numbersOrNaN(table, name).filter((value) => !Number.isNaN(value));
  if (2 * values.length > filled.length) return true;
  const distinct = [...new Set(filled)];
  return distinct.length > 12 && distinct.every((text) => WITH_UNIT.test(text));
}
