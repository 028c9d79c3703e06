/** Numbers that look like a program's code for "no value", such as a time of 999. */
import { expressionName } from './names.js';
import { quantile } from './order.js';

/** 99, −999, 9999, 99.99, and the 998 or 9997 of surveys. */
const NINES = /^-?9(\.?9)+[78]?$|^-9$|^-?9[78]$/;

export interface Suspect {
  value: number;
  rows: number[];
}

function rowsWith(values: Float64Array, value: number): Suspect {
  const rows: number[] = [];
  values.forEach((own, row) => own === value && rows.push(row));
  return { value, rows };
}

const sortedFinite = (values: Float64Array): Float64Array => values.filter(Number.isFinite).sort();

/** A run of nines that lies much further from the other values than they do from each other. */
export function findCodes(values: Float64Array): Suspect[] {
  const sorted = sortedFinite(values);
  const distinct = sorted.filter((value, i) => value !== sorted[i - 1]);
  const isNines = (value: number): boolean => NINES.test(String(value));
  const [low, high] = [
    distinct.find((value) => !isNines(value)),
    distinct.findLast((value) => !isNines(value)),
  ];
  if (low === undefined || high === undefined || low === high) return [];
  const reach = 5 * (high - low);
  return [...distinct]
    .filter((value) => value > high + reach || value < low - reach || (value <= -99 && low >= 0))
    .map((value) => rowsWith(values, value));
}

/** A few negative times are faults or codes. Many different ones are those of one response. */
export function areSigned(times: Float64Array): boolean {
  if (!times.some((time) => time < 0)) return false;
  const distinct = [...new Set(times)];
  return distinct.filter((time) => time < 0).length > Math.max(2, distinct.length / 200);
}

/** What to do about such times. */
export function signAdvice(name: string): string {
  const column = expressionName(name);
  const [time, upper] = [`abs(${column})`, `${column} > 0`].map((text) => JSON.stringify(text));
  return (
    `The sign of ${name} seems to code the response. To read it so, add derive: { unsigned: ${time}, ` +
    `upper: ${upper} } and, under columns, rt: unsigned and response: upper.`
  );
}

/** Slow trials thin out, so a time that many rows share out there was not measured. */
function pileUp(sorted: Float64Array, value: number): boolean {
  const [first, last] = [sorted.indexOf(value), sorted.lastIndexOf(value)];
  const count = last - first + 1;
  const near = [
    ...sorted.subarray(Math.max(0, first - 30), first),
    ...sorted.subarray(last + 1, last + 31),
  ];
  const usual = near.length / new Set(near).size;
  return count >= 3 && count >= 3 * usual && (last === sorted.length - 1 || count >= 6 * usual);
}

/**
 * Times that stand for a miss: a run of nines or a deadline on which trials pile up, or a time far
 * beyond its subject's others. `medians` [rows] has the median time of each row's subject.
 */
export function findTimeCodes(times: Float64Array, medians: Float64Array): Suspect[] {
  const sorted = sortedFinite(times.filter((time) => time > 0));
  if (!sorted.length) return [];
  const top = sorted.at(-1)!;
  const isNines = (time: number): boolean => /^9(\.?9){2,}$|^99$/.test(String(time));
  const suspects = new Set<number>();
  const slow = new Set(sorted.subarray(sorted.length >> 1));
  for (const time of slow) {
    if (time !== top && !isNines(time)) continue;
    const standsApart =
      time === top && isNines(time) && time > 1.5 * sorted[sorted.indexOf(time) - 1];
    if (standsApart || (time > quantile(sorted, 0.1) && pileUp(sorted, time))) suspects.add(time);
  }
  times.forEach((time, row) => time > 30 * medians[row] && suspects.add(time));
  return [...suspects]
    .sort((a, b) => b - a)
    .slice(0, 3)
    .map((time) => rowsWith(times, time));
}
