import { parse, type ParseResult } from 'papaparse';
import { InputError } from '../errors.js';
import { cleanCell, isMissing, parseNumber } from './cells.js';
import { checkLimit, LIMITS } from './limits.js';
import type { Table } from './table.js';
import { readText } from './text.js';

/** In order of preference: a comma may also be a decimal mark, and a space part of a name. */
const DELIMITERS = ['\t', ';', ',', '|', ' '];

/** The rows from which the delimiter and the header are found. */
const SAMPLE_ROWS = 200;

function split(text: string, delimiter: string): ParseResult<string[]> {
  const tidy =
    delimiter === ' '
      ? text.replace(/("[^"\n]*")|[ \t]+/g, (_, quoted) => quoted ?? ' ').replace(/^ | $/gm, '')
      : // A quote counts only at the very start of a cell.
        text.includes(' "')
        ? text.replace(new RegExp(`("[^"]*")|(?<=^|[${delimiter}]) +(?=")`, 'gm'), '$1')
        : text;
  return parse<string[]>(tidy, { delimiter, newline: '\n' });
}

const isBlank = (row: string[]): boolean => !row[0]?.trim() && !row.join('').trim();
const isComment = (row: string[]): boolean => row[0].startsWith('#');

/** The delimiter that gives the most rows one width, and that width. */
function findLayout(text: string, delimiters: string[]): { delimiter: string; width: number } {
  const sample = text
    .slice(0, 2 ** 20)
    .split('\n', SAMPLE_ROWS)
    .join('\n');
  let best = { delimiter: ',', width: 1, rows: 0 };
  for (const delimiter of delimiters) {
    // Spaces beside another delimiter are padding.
    if (delimiter === ' ' && best.rows > 1) break;
    if (!sample.includes(delimiter)) continue;
    const counts = new Map<number, number>();
    for (const row of split(sample, delimiter).data) {
      if (row.length < 2 || isBlank(row) || isComment(row)) continue;
      const rows = (counts.get(row.length) ?? 0) + 1;
      counts.set(row.length, rows);
      if (rows > best.rows) best = { delimiter, width: row.length, rows };
    }
  }
  return best;
}

/** The first row with the most names in it. A title has fewer, and so has a row with numbers. */
function findHeader(rows: string[][], width: number): number {
  const isName = (text: string): boolean => !isMissing(text) && Number.isNaN(parseNumber(text));
  let header = -1;
  let most = 0;
  // No row can do better than a name in every column.
  for (let i = 0; i < Math.min(rows.length, SAMPLE_ROWS) && most < width; i++) {
    const row = rows[i];
    const fits = row.length >= width ? isBlank(row.slice(width)) : !isComment(row);
    const names = fits ? row.map(cleanCell).filter(isName).length : 0;
    if (names > most) [header, most] = [i, names];
  }
  return header;
}

/** Delimited text with a header, as spreadsheets, R and editors save it. */
export function parseTable(text: string, source: string): Table {
  // Lines are counted before any is parsed, so that too many are refused at once.
  let lines = 0;
  if (text.length > LIMITS.rows) {
    for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) lines++;
  }
  checkLimit('rows', lines - 1, `${source} has`, 'Split it, or leave rows out.');
  const declared = /^"?sep=([\t;,|])/i.exec(text)?.[1];
  const { delimiter, width } = findLayout(text, declared ? [declared] : DELIMITERS);
  const { data, errors } = split(text, delimiter);
  const header = findHeader(data, width);
  if (header < 0) {
    const fault = text.trim() ? 'has no header. Name the columns in its first row' : 'is empty';
    throw new InputError(`${source} ${fault}.`);
  }
  const broken = errors.find(({ row }) => data[row ?? 0].some((cell) => cell.includes('\n')));
  if (broken) {
    throw new InputError(`${source}, row ${(broken.row ?? 0) + 1}: a quote is never closed.`);
  }
  const columns = data[header].map(cleanCell);
  // R's write.table gives its row names no heading. Other programs end each row with a delimiter.
  const body = data.slice(header + 1, header + SAMPLE_ROWS).filter((row) => row.length === width);
  const rowNames =
    columns.length === width - 1 &&
    body.some((row) => row[width - 1].trim()) &&
    new Set(body.map((row) => row[0])).size === body.length;
  if (rowNames) columns.unshift('');
  while (!columns.at(-1)) columns.pop();

  const table: Table = { source, columns, rows: [], rowNumbers: [], delimiter };
  const heading = data[header];
  for (let i = header + 1; i < data.length; i++) {
    const row = data[i];
    // Files that were joined end to end repeat their header.
    if (isBlank(row) || (row[0] === heading[0] && row.join() === heading.join())) continue;
    if (row.length !== columns.length) {
      if (row.length !== width && isComment(row)) continue;
      if (row.length < columns.length || !isBlank(row.slice(columns.length))) {
        throw new InputError(
          `${source}, row ${i + 1} has ${row.length} cells, but the header in row ${header + 1} ` +
            `has ${columns.length}. Mend or remove it; a cell that holds the delimiter needs quotes.`,
        );
      }
    }
    table.rows.push(row);
    table.rowNumbers.push(i + 1);
  }
  if (!table.rows.length) throw new InputError(`${source} has no rows below its header.`);
  return table;
}

export const readTable = (path: string): Table =>
  parseTable(readText(path, LIMITS.dataBytes), path);
