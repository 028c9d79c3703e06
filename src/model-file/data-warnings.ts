/** What can be read from the columns that a model uses, but is seldom what their cells mean. */
import { parseNumber } from '../data/cells.js';
import { areSigned, findCodes, findTimeCodes, signAdvice } from '../data/codes.js';
import { quote, yamlText } from '../data/names.js';
import { numbersAt } from '../data/numbers.js';
import { readKey } from '../data/options.js';
import { quantile, rowsByCode, sortedValues } from '../data/order.js';
import { findSlips } from '../data/slips.js';
import { dictionaryAt, findColumn, originOf, placeOfRows, type Table } from '../data/table.js';
import type { UsedColumns } from './reading.js';
import type { ModelData } from './source.js';

/** [rows]: the median of the positive times of each row's subject. */
function subjectMedians(table: Table, times: Float64Array, subject?: number): Float64Array {
  const codes =
    subject === undefined ? new Int32Array(times.length) : dictionaryAt(table, subject).codes;
  const count = codes.reduce((most, code) => Math.max(most, code + 1), 0);
  const medians = rowsByCode(codes, count).map((rows) =>
    quantile(
      sortedValues(
        times,
        rows.filter((row) => times[row] > 0),
      ),
      0.5,
    ),
  );
  return Float64Array.from(codes, (code) => medians[code]);
}

function timeWarnings(table: Table, column: number, subject?: number): string[] {
  const times = numbersAt(table, column);
  const name = table.columns[column];
  return findTimeCodes(times, subjectMedians(table, times, subject)).map(
    ({ value, rows }) =>
      `${placeOfRows(table, rows)}: ${name} is ${value}, which looks like a code for a miss or a ` +
      `lapse, yet it is fitted as a time. To drop such rows, add keep: { ${yamlText(name)}: ` +
      `{ not: [${value}] } }. To model misses, blank their time and response and set a deadline.`,
  );
}

/** A lower limit on signed times drops every trial with one of the responses. */
function signWarnings(whole: Table, column: number): string[] {
  if (column >= whole.columns.length) return [];
  const times = Float64Array.from(whole.rows, (row) => parseNumber(row[column]));
  const name = whole.columns[column];
  return areSigned(times)
    ? [`Every row with a negative ${name} is dropped. ${signAdvice(name)}`]
    : [];
}

function slipWarnings(table: Table, column: number): string[] {
  return findSlips(dictionaryAt(table, column)).map(
    ({ level, meant, rows }) =>
      `${placeOfRows(table, rows)}: ${table.columns[column]} is ${quote(level)}, which counts as a ` +
      `level of its own. If it stands for ${quote(meant)}, mend it, or join them under factors.`,
  );
}

function codeWarnings(table: Table, column: number): string[] {
  const name = table.columns[column];
  return findCodes(numbersAt(table, column)).map(
    ({ value, rows }) =>
      `${placeOfRows(table, rows)}: ${name} is ${value}, far from its other values. If that is a ` +
      `code for a missing value, add ${readKey('missing', `{ ${yamlText(name)}: [${value}] }`)}.`,
  );
}

/** The columns that a column is computed from, directly or through others. */
function ancestors(table: Table, column: number): number[] {
  const found = new Set([column]);
  for (const one of found) {
    table.added?.find((added) => added.column === one)?.from.forEach((from) => found.add(from));
  }
  return [...found].slice(1);
}

export function dataWarnings(
  { table, whole, roles, outcomes }: ModelData,
  used: UsedColumns,
): string[] {
  const position = (role: string): number | undefined => findColumn(table, roles[role] ?? role);
  const hasTimes = outcomes.includes(roles.rt ?? 'rt') && used.has(position('rt') ?? -1);
  const rt = hasTimes ? position('rt') : undefined;
  const chosen = roles.chosen === undefined ? undefined : originOf(table, roles.chosen);
  const explained = [...outcomes, roles.stimulus ?? 'stimulus'].map((name) =>
    findColumn(table, name),
  );
  const predictors = [...used].filter(([column, use]) => use && !explained.includes(column));
  // A column that a derived number comes from is where a code would show.
  const amounts = predictors.flatMap(([column, use]) =>
    use === 'numbers' ? [column, ...ancestors(table, column)] : [],
  );
  const leaks = predictors.flatMap(([column]) => {
    const outcome = ancestors(table, column).find((from) => from === rt || from === chosen);
    if (outcome === undefined) return [];
    return (
      `${table.columns[column]} is computed from ${table.columns[outcome]}, which the model is to ` +
      'explain. A model that uses it sees the answer, and its evidence is not comparable.'
    );
  });
  return [
    ...(table.log?.warnings.values() ?? []),
    ...(rt === undefined ? [] : timeWarnings(table, rt, position('subject'))),
    ...(rt === undefined ? [] : signWarnings(whole, rt)),
    ...[...new Set(amounts)].flatMap((column) =>
      table.added?.some((added) => added.column === column) ? [] : codeWarnings(table, column),
    ),
    ...[...used].flatMap(([column, use]) =>
      use === 'levels' && column !== position('subject') ? slipWarnings(table, column) : [],
    ),
    ...leaks,
  ];
}
