/** The tasks, split by any column. */
import { isMissing } from '../../data/cells.js';
import { levelName, sortLevels } from '../../data/factor.js';
import { isNumeric, numbersOrNaN } from '../../data/numbers.js';
import { placeOf, texts } from '../../data/table.js';
import { InputError } from '../../errors.js';
import type { Target } from './tasks.js';

export interface Split {
  levels: string[];
  /** [tasks] */
  codes: Int32Array;
}

/** A column with more different numbers than this is cut into BINS parts of about equal size. */
const FEW_NUMBERS = 12;
const BINS = 5;
const MOST_LEVELS = 200;
const MISSING = '(missing)';

/** A label for each number, such as "10 to 25", and the labels in rising order. */
function bins(values: number[]): { labelOf(value: number): string; labels: string[] } {
  const sorted = Float64Array.from(values).sort();
  const tops = [
    ...new Set(
      Array.from(
        { length: BINS },
        (_, i) => sorted[Math.ceil(((i + 1) * sorted.length) / BINS) - 1],
      ),
    ),
  ];
  const labels = tops.map((top, i) => {
    const ends = [sorted.find((value) => !i || value > tops[i - 1])!, top];
    return [...new Set(ends.map((end) => Number(end.toPrecision(6))))].join(' to ');
  });
  return { labels, labelOf: (value) => labels[tops.findIndex((top) => value <= top)] };
}

export function splitTasks(
  { design: { table }, listing: { tasks } }: Target,
  column?: string,
): Split {
  if (column === undefined) return { levels: [''], codes: new Int32Array(tasks.length) };
  const cells = texts(table, column, '--by').map((text) =>
    isMissing(text) ? MISSING : levelName(text),
  );
  const rows = tasks.map(({ options }) => {
    const other = options.find(({ row }) => cells[row] !== cells[options[0].row]);
    if (!other) return options[0].row;
    throw new InputError(
      `${placeOf(table, other.row)}: ${column} differs between the alternatives of one task, so --by cannot split the tasks by it.`,
    );
  });
  let labels = rows.map((row) => cells[row]);
  let order = sortLevels(new Set(labels));
  if (order.length > FEW_NUMBERS && isNumeric(table, column)) {
    const values = numbersOrNaN(table, column);
    const cut = bins(rows.map((row) => values[row]).filter(Number.isFinite));
    labels = rows.map((row) =>
      Number.isFinite(values[row]) ? cut.labelOf(values[row]) : cells[row],
    );
    order = cut.labels;
  }
  const levels = [...new Set([...order, ...labels])];
  if (levels.length > MOST_LEVELS) {
    throw new InputError(
      `--by: ${column} has ${levels.length} levels, and the limit is ${MOST_LEVELS}. Group them under factors.`,
    );
  }
  return { levels, codes: Int32Array.from(labels, (label) => levels.indexOf(label)) };
}
