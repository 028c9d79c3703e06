/** The outcomes of a response-time experiment, read from a table. */
import { isMissing } from '../../data/cells.js';
import { areSigned, signAdvice } from '../../data/codes.js';
import { type Factor, levelKey, levelName, mapCodes } from '../../data/factor.js';
import { digest } from '../../data/fingerprint.js';
import type { KeepRule } from '../../data/keep.js';
import { checkLimit } from '../../data/limits.js';
import { compareText, listNames, quote } from '../../data/names.js';
import { numbersOrNaN } from '../../data/numbers.js';
import { combine, rowsByCode, sortedValues } from '../../data/order.js';
import { findColumn, placeOf, placeOfRows, type Table, texts } from '../../data/table.js';
import { InputError } from '../../errors.js';
import type { ResponseTimeKeys } from './keys.js';

export interface Outcomes {
  subject: Factor;
  response: Factor;
  /** [rows], in seconds. NaN for a row that has no time or is not scored. */
  rt: Float64Array;
  /** [rows]: 0 for an omission, whose entry in `response` means nothing. */
  answered: Uint8Array;
  /** [rows]: 0 for a row that teaches the subject, but adds nothing to the likelihood. */
  scored: Uint8Array;
}

/** The times that these rows have, in rising order. */
export const timesOf = ({ rt }: Outcomes, rows: number[]): Float64Array =>
  sortedValues(
    rt,
    rows.filter((row) => rt[row] > 0),
  );

/** The column of each role. */
export type Roles = Record<'subject' | 'rt' | 'response', string> & Record<string, string>;

type Unit = ResponseTimeKeys['rtUnit'];

/** Times above this are taken for milliseconds, and those below it for seconds. */
export const MILLISECOND_LOOK = 30;

export function looksLikeMilliseconds(times: Float64Array): boolean {
  let long = 0;
  for (let row = 0; row < times.length; row++) if (times[row] > MILLISECOND_LOOK) long++;
  return 2 * long > times.length;
}

/** Limits are in the column's own unit, and one in seconds would quietly do something else. */
export function checkLimitUnit(
  { rtUnit }: ResponseTimeKeys,
  rule: KeepRule | undefined,
  key: string,
  label: string,
): void {
  if (rtUnit !== 'ms' || typeof rule !== 'object' || Array.isArray(rule)) return;
  const { min = 0, max = Infinity } = rule;
  if (max >= MILLISECOND_LOOK && !(min > 0 && min < 1)) return;
  throw new InputError(
    `${label}: ${key} looks like seconds, but ${key.split('.')[0]} works in the column's own unit, and ` +
      'rtUnit is ms. Give its limits in milliseconds.',
  );
}

/** In whole nanoseconds, so that 431.9 ms and 0.4319 s are the same number. */
export const inSeconds = (time: number, unit: Unit): number =>
  Math.round(time * (unit === 'ms' ? 1e6 : 1e9)) / 1e9;

export function readTimes(table: Table, name: string, unit: Unit): Float64Array {
  const times = numbersOrNaN(table, name, 'columns.rt');
  if (areSigned(times)) {
    const negative = [...times.keys()].filter((row) => times[row] < 0);
    throw new InputError(
      `${placeOfRows(table, negative)}: ${name} is negative. ${signAdvice(name)}`,
    );
  }
  const bad = times.findIndex((time) => !(time > 0));
  if (bad >= 0) {
    const count = times.filter((time) => !(time > 0)).length;
    throw new InputError(
      `${placeOf(table, bad)}: ${name} is ${quote(texts(table, name)[bad])}, not a positive time` +
        `${count > 1 ? `, and so in ${count - 1} more rows` : ''}. To drop such rows, add ` +
        `keep: { ${name}: { min: ${unit === 'ms' ? 1 : 0.001} } } to the model file.` +
        (isMissing(texts(table, name)[bad])
          ? ' To count them as omissions, give the deadline.'
          : ''),
    );
  }
  if (!times.length) throw new InputError(`${table.source}: no row has a time in ${name}.`);
  const mostAreLong = looksLikeMilliseconds(times);
  if (mostAreLong ? unit === undefined : unit === 'ms') {
    throw new InputError(
      mostAreLong
        ? `${table.source}: the times in ${name} look like milliseconds. Add rtUnit: ms to the ` +
            'model file, or rtUnit: s if they really are seconds.'
        : `${table.source}: the times in ${name} look like seconds, but rtUnit is ms. Remove it.`,
    );
  }
  return times.map((time) => Math.max(1e-9, inSeconds(time, unit)));
}

export function checkRoles(table: Table, roles: Roles): void {
  const [subject, rt, response] = ['subject', 'rt', 'response'].map((role) =>
    role in roles ? findColumn(table, roles[role]) : undefined,
  );
  const twice = [subject === rt && rt, subject === response && response, rt === response && rt];
  for (const index of twice) {
    if (typeof index !== 'number') continue;
    throw new InputError(
      `columns names ${table.columns[index]} twice, but subject, rt and response each need their own.`,
    );
  }
}

/** Of subject, response and time alone, in any order. */
export function outcomeFingerprint({
  subject,
  response,
  rt,
}: Pick<Outcomes, 'subject' | 'response' | 'rt'>): string {
  const { codes, examples } = combine([subject, response], rt.length);
  const groups = rowsByCode(codes, examples.length).map((rows) => ({
    name: JSON.stringify([
      subject.levels[subject.codes[rows[0]]],
      levelKey(response.levels[response.codes[rows[0]]]),
    ]),
    times: sortedValues(rt, rows),
  }));
  groups.sort((a, b) => compareText(a.name, b.name));
  return digest(groups.flatMap(({ name, times }) => [name, times]));
}

/** The same rows coded by other levels, or nothing if one of its levels is not among them. */
export function recode({ levels, codes }: Factor, others: string[]): Factor | undefined {
  const keys = others.map(levelKey);
  const positions = levels.map((level) => keys.indexOf(levelKey(level)));
  if (positions.includes(-1)) return undefined;
  return { levels: others, codes: mapCodes(codes, positions) };
}

/** The responses with every level that could have been given, in the order that `listed` has. */
export function completeResponses(
  given: Factor,
  listed: ResponseTimeKeys['responses'],
  stimulus: Factor | undefined,
  label: string,
): Factor {
  const seen = listNames(given.levels);
  const count = (listed ?? given.levels).length;
  checkLimit('responses', count, `${label}: the data have`, 'Is columns.response right?');
  if (listed) {
    const levels = listed.map((level) => levelName(String(level)));
    const response = new Set(levels.map(levelKey)).size === count && recode(given, levels);
    if (response) return response;
    throw new InputError(
      `${label}: responses lists ${listNames(levels)}, but must list each response once, and ` +
        `the data have ${seen}.`,
    );
  }
  if (count > 1) return given;
  const response = stimulus?.levels.length === 2 && recode(given, stimulus.levels);
  if (response) return response;
  throw new InputError(
    `${label}: the only response in the data is ${seen}. List all that were possible, as in ` +
      `responses: [${seen}, other].`,
  );
}
