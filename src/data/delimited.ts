/** From delimited text to rows of cells. */
import { parse, type ParseResult } from 'papaparse';
import { InputError } from '../errors.js';
import { checkLimit, LIMITS } from './limits.js';
import { readKey, type ReadOptions } from './options.js';
import { isBlank, resemblesData, SAMPLE_ROWS, shapeOf } from './shape.js';

/** Every row of a file or a sheet, whatever it holds. */
export interface Grid {
  /** The file, for messages. */
  source: string;
  rows: string[][];
  /** The number of cells that most rows have. */
  width: number;
  /** Missing for a workbook. */
  delimiter?: string;
}

/** In order of preference: a comma may also be a decimal mark, and a space part of a name. */
const DELIMITERS = ['\t', ';', ',', '|', ' '];

type Split = Pick<ParseResult<string[]>, 'data' | 'errors'>;

function split(text: string, delimiter: string): Split {
  const tidy =
    delimiter === ' '
      ? text.replace(/("[^"\n]*")|[ \t]+/g, (_, quoted) => quoted ?? ' ').replace(/^ | $/gm, '')
      : // A quote counts only at the very start of a cell.
        text.includes(' "')
        ? text.replace(new RegExp(`("[^"]*")|(?<=^|[${delimiter}]) +(?=")`, 'gm'), '$1')
        : text;
  return parse<string[]>(tidy, { delimiter, newline: '\n' });
}

/** Each line is a row, and a quote that its line does not close is a character like any other. */
function splitByLine(text: string, delimiter: string): Split {
  const data = text.split('\n').map((line) => {
    if (delimiter !== ' ' && !line.includes('"')) return line.split(delimiter);
    const {
      data: [cells = ['']],
      errors,
    } = split(line, delimiter);
    if (!errors.length) return cells;
    // Only the cell with the fault has taken in others. It is the last, or has a quote inside.
    const parts = (cell: string): string[] => cell.split(delimiter);
    const unclosed = errors.some(({ code }) => code === 'MissingQuotes');
    return cells.flatMap((cell, i) =>
      (unclosed && i === cells.length - 1) || cell.includes('"') ? parts(cell) : cell,
    );
  });
  return { data, errors: [] };
}

/** The delimiter that gives the most rows one width, and that width. */
function findLayout(text: string, splitter: typeof split): { delimiter: string; width: number } {
  const declared = /^"?sep=([\t;,|])/i.exec(text)?.[1];
  const sample = text
    .slice(0, 2 ** 20)
    .split('\n', SAMPLE_ROWS)
    .join('\n');
  let best = { delimiter: ',', width: 1, rows: 0 };
  for (const delimiter of declared ? [declared] : DELIMITERS) {
    // Spaces beside another delimiter are padding.
    if (delimiter === ' ' && best.rows > 1) break;
    if (!sample.includes(delimiter)) continue;
    const counts = new Map<number, number>();
    for (const row of splitter(sample, delimiter).data) {
      if (row.length < 2 || isBlank(row) || /^#(\s|#|$)/.test(row[0])) continue;
      const rows = (counts.get(row.length) ?? 0) + 1;
      counts.set(row.length, rows);
      if (rows > best.rows) best = { delimiter, width: row.length, rows };
    }
  }
  return best;
}

const hasLineBreak = (row: string[]): boolean => row.some((cell) => cell.includes('\n'));

/** Two stray quotes make one cell of all that lies between them, and the file still parses. */
function refuseSwallowedRows({ source, rows, width }: Grid, delimiter: string): void {
  const linesOf = (row: string[]): string[][] =>
    row
      .join(delimiter)
      .split('\n')
      .map((line) => line.split(delimiter));
  const top = rows
    .slice(0, SAMPLE_ROWS)
    .flatMap((row) => (hasLineBreak(row) ? linesOf(row) : [row]));
  const shape = shapeOf(top, width);
  // A remark with a delimiter in it moves the cells after it, so a line is tried from both ends.
  const isRow = (cells: string[]): boolean =>
    cells.length >= width && [cells, cells.slice(-width)].some((one) => resemblesData(one, shape));
  rows.forEach((row, i) => {
    if (!hasLineBreak(row)) return;
    const lines = linesOf(row);
    const whole = lines.filter((cells) => cells.length === width).length;
    // Columns of unique texts have no shape to resemble, but notes do not keep to a width for long.
    if (lines.filter(isRow).length < 2 && (width < 3 || whole < Math.max(3, lines.length - 2)))
      return;
    throw new InputError(
      `${source}, row ${i + 1}: a quote opens a cell that runs over ${lines.length} lines, which ` +
        `look like rows. Add ${readKey('multiline', false)} to read each line as a row, or ` +
        `${readKey('multiline', true)} if they are one cell.`,
    );
  });
}

function countLines(text: string): number {
  let lines = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) lines++;
  return lines;
}

export function splitText(text: string, source: string, { multiline }: ReadOptions): Grid {
  // Lines are counted before any is parsed, so that too many are refused at once.
  if (text.length > LIMITS.rows) {
    checkLimit('rows', countLines(text) - 1, `${source} has`, 'Leave rows out.');
  }
  const splitter = multiline === false ? splitByLine : split;
  const { delimiter, width } = findLayout(text, splitter);
  const { data: rows, errors } = splitter(text, delimiter);
  const broken = errors.find(({ row }) => hasLineBreak(rows[row ?? 0] ?? []));
  if (broken) {
    throw new InputError(
      `${source}, row ${(broken.row ?? 0) + 1}: a quote is never closed. Mend it, or add ` +
        `${readKey('multiline', false)} to read each line as a row.`,
    );
  }
  const grid = { source, rows, width, delimiter };
  if (multiline === undefined && text.includes('"')) refuseSwallowedRows(grid, delimiter);
  return grid;
}
