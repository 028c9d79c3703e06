/** Whether the mark in 1.250 or 1,250 parts decimals or thousands. */
import { AMBIGUOUS, provenMark, toAmount } from './amounts.js';
import { cleanCell, parseNumber } from './cells.js';
import { quote } from './names.js';
import { readKey } from './options.js';
import { type Part, partOf, type Table } from './table.js';

export type Mark = '.' | ',';

/** What the cells of a column show. */
interface Evidence {
  proven: Set<Mark>;
  /** The ambiguous cells, as decimals: the smallest, and whether any or all end in 0. */
  least: number;
  someEndInZero: boolean;
  allEndInZero: boolean;
  /** The largest of the whole numbers that have no mark, and of the numbers with decimals. */
  largestWhole: number;
  largestProven: number;
}

function gather(rows: string[][], column: number): Evidence {
  const found: Evidence = {
    proven: new Set(),
    least: Infinity,
    someEndInZero: false,
    allEndInZero: true,
    largestWhole: 0,
    largestProven: 0,
  };
  const seen = new Set<string>();
  for (const { [column]: cell } of rows) {
    if (seen.has(cell)) continue;
    // Remembering a few cells saves most of the work, and remembering all would cost memory.
    if (seen.size < 10_000) seen.add(cell);
    const digits = toAmount(cleanCell(cell))?.digits;
    if (digits === undefined) continue;
    // Only a number with several marks does not parse here, and it is in the thousands.
    const size = Math.abs(parseNumber(digits) || (/[1-9]/.test(digits) ? 1000 : 0));
    const mark = provenMark(digits);
    if (mark) {
      found.proven.add(mark);
      found.largestProven = Math.max(found.largestProven, size);
    } else if (AMBIGUOUS.test(digits)) {
      found.least = Math.min(found.least, size);
      found.someEndInZero ||= digits.endsWith('0');
      found.allEndInZero &&= digits.endsWith('0');
    } else found.largestWhole = Math.max(found.largestWhole, size);
  }
  return found;
}

/** The first mark that any cell near the top of a file proves. */
function markElsewhere({ rows }: Part): Mark | undefined {
  for (const row of rows.slice(0, 1000)) {
    for (const cell of row) {
      const mark = provenMark(cell.trim());
      if (mark) return mark;
    }
  }
  return undefined;
}

const other = (mark: Mark): Mark => (mark === '.' ? ',' : '.');

/** `doubtful` is true where the decimal mark is the likelier reading, and nothing proves it. */
type Verdict = { mark: Mark; doubtful?: boolean } | undefined;

function judge(table: Table, part: Part, column: number, used: Mark): Verdict {
  const { decimal } = table.options ?? {};
  let own = gather(part.rows, column);
  if (!own.proven.size && table.parts!.size > 1) {
    // A short file may show little, so those with the same delimiter speak for it.
    const alike = [...table.parts!.values()].filter((one) => one.delimiter === part.delimiter);
    own = remembered(table.parts!, `${column} ${part.delimiter}`, () =>
      gather(
        alike.flatMap(({ rows }) => rows),
        column,
      ),
    );
  }
  if (own.proven.size === 1) {
    const [mark] = own.proven;
    // One 1,250 among values such as 0.75 is more likely a slip than a thousand times the rest.
    const isOutlier =
      mark !== used && own.least * 10 > Math.max(own.largestProven, own.largestWhole);
    if (!isOutlier) return { mark };
  }
  if (decimal) return { mark: decimal };
  if (own.proven.size) return undefined;

  const { delimiter = ',' } = part;
  const elsewhere = markElsewhere(part);
  // Where the delimiter and the other columns agree on the mark, the other one groups thousands.
  if (elsewhere === other(used)) {
    return delimiter === (elsewhere === '.' ? ',' : ';') ? { mark: elsewhere } : undefined;
  }
  // Beside 750, a 1.250 may well be 1250. A file that groups thousands has no bare 12500.
  const { largestWhole, least } = own;
  // A program that writes the last 0 of 1.250 would also write 20.000 for 20.
  const isPadded = own.someEndInZero && largestWhole >= Math.min(10, 5 * least);
  const mayBeGrouped = largestWhole < 10_000 && (largestWhole >= 100 || isPadded);
  if (mayBeGrouped) return undefined;
  if (elsewhere) return { mark: used };
  if (used === ',') return delimiter === ';' ? { mark: used } : undefined;
  return { mark: used, doubtful: delimiter === ';' || own.allEndInZero };
}

const memories = new WeakMap<object, Map<string, unknown>>();

/** Every selection of a table's rows shares its parts, and so the answers that are kept on them. */
function remembered<Answer>(holder: object, question: string, find: () => Answer): Answer {
  const memory = memories.get(holder) ?? new Map<string, unknown>();
  memories.set(holder, memory);
  if (!memory.has(question)) memory.set(question, find());
  return memory.get(question) as Answer;
}

/**
 * The decimal mark for a row whose cell is ambiguous and has the mark `used`. It is decided from the
 * whole column as it was saved, so it does not depend on which rows are kept.
 */
export function decimalMark(table: Table, row: number, column: number, used: Mark): Verdict {
  const part = partOf(table, row);
  if (!part) return { mark: used };
  return remembered(part, `${column}${used}`, () => judge(table, part, column, used));
}

/** The end of a message about an ambiguous cell. */
export function decimalAdvice(digits: string, used: Mark): string {
  const key = (mark: Mark): string => readKey('decimal', quote(mark));
  return (
    `Add ${key(other(used))} if it is ${digits.replace(used, '')}, or ${key(used)} if it is ` +
    `${parseNumber(digits)}.`
  );
}
