/** How a model's data were read, for `is2 check`. */
import { isMissing } from '../data/cells.js';
import { levelName, matchKey, sortLevels, spelling } from '../data/factor.js';
import { naturalOrder } from '../data/names.js';
import { classify, numbersAt } from '../data/numbers.js';
import { dictionaryAt, findColumn, type ReadLog, type Table } from '../data/table.js';
import type { ColumnReading, Reading } from './model.js';
import type { ModelData } from './source.js';

export type UsedColumns = ReadLog['used'];

const SKIPPED: Record<keyof ReadLog['skipped'], string> = {
  above: 'above the header',
  labels: 'of labels under the header',
  headers: 'that repeat the header',
  comments: 'of comments',
};

/** A column is what the model takes it for, or else what the rule for all columns says. */
function kindOf(table: Table, column: number, used: UsedColumns): ColumnReading['kind'] {
  return used.get(column) ?? classify(table, column).kind;
}

function describeColumn(
  table: Table,
  column: number,
  used: UsedColumns,
  isSubject: boolean,
): ColumnReading {
  const { entries, counts } = dictionaryAt(table, column);
  const missing = counts.reduce(
    (sum, count, code) => sum + (isMissing(entries[code]) ? count : 0),
    0,
  );
  const kind = missing === table.rows.length ? 'missing' : kindOf(table, column, used);
  const reading = { name: table.columns[column], kind, missing };
  if (kind === 'missing') return reading;
  if (kind === 'numbers') {
    const values = numbersAt(table, column).filter((value) => !Number.isNaN(value));
    const ends = {
      min: values.reduce((a, b) => Math.min(a, b), Infinity),
      max: values.reduce((a, b) => Math.max(a, b), -Infinity),
    };
    return { ...reading, ...(values.length && ends) };
  }
  // The commonest spelling comes last, and so names its level.
  const texts = [...entries.keys()]
    .sort((a, b) => counts[a] - counts[b])
    .flatMap((code) => (isMissing(entries[code]) ? [] : entries[code]));
  if (isSubject) return { ...reading, levels: naturalOrder(new Set(texts.map(spelling))) };
  return {
    ...reading,
    levels: sortLevels(new Map(texts.map((text) => [matchKey(text), levelName(text)])).values()),
  };
}

/** `dropped` is the model's own count, since a family may drop more rows than `keep` does. */
export function describeReading(
  { table, whole, roles }: ModelData,
  used: UsedColumns,
  dropped: number,
): Reading {
  const { skipped, notes } = table.log!;
  const subject = findColumn(table, roles.subject ?? 'subject');
  const counts = Object.entries(skipped).filter(([, count]) => count);
  const read = whole.rows.length;
  const isAbout = (topic: string): boolean => {
    const column = /^full stop (\d+)$/.exec(topic)?.[1];
    return column === undefined || used.has(Number(column));
  };
  return {
    rows: {
      read,
      kept: read - dropped,
      dropped,
      skipped: counts.reduce((sum, [, count]) => sum + count, 0),
    },
    columns: [...used.keys()]
      .filter((column) => table.columns[column])
      .sort((a, b) => a - b)
      .map((column) => describeColumn(table, column, used, column === subject)),
    notes: [
      ...(whole.fileColumn === undefined
        ? []
        : [
            `Files or sheets joined by column name: ${whole.parts!.size}. The column ${whole.columns[whole.fileColumn]} names them.`,
          ]),
      ...counts.map(
        ([kind, count]) => `Rows ${SKIPPED[kind as keyof typeof SKIPPED]}, skipped: ${count}.`,
      ),
      ...[...notes].flatMap(([topic, note]) => (isAbout(topic) ? note : [])),
    ],
  };
}
