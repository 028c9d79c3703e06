/** Guessing what a data file's columns are, from their names and their values. */
import { isMissing } from '../../data/cells.js';
import { levelName, sortLevels } from '../../data/factor.js';
import { fold, listNames } from '../../data/names.js';
import { classify } from '../../data/numbers.js';
import { columnNames, dictionaryAt, type Table } from '../../data/table.js';
import { InputError } from '../../errors.js';

export interface Profile {
  name: string;
  /** [rows]: each row's level, or '' where it is missing. */
  cells: string[];
  /** Without missing cells. */
  levels: string[];
  numeric: boolean;
  /** The number of rows that have a value. */
  filled: number;
}

/** The columns that have a name of their own and at least one value. */
export function profileColumns(table: Table): Profile[] {
  const { columns } = table;
  return columns.flatMap((name, column) => {
    if (!name || columns.indexOf(name) !== columns.lastIndexOf(name)) return [];
    const { entries, codes } = dictionaryAt(table, column);
    // The subjects 007 and 7 are two people.
    const spelt = entries.map((text) => (/^0\d/.test(text) ? text : levelName(text)));
    const keys = spelt.map((text) => (isMissing(text) ? undefined : fold(text)));
    const names = new Map(spelt.map((text, code) => [keys[code], text]));
    names.delete(undefined);
    if (!names.size) return [];
    const cells = Array.from(codes, (code) => names.get(keys[code]) ?? '');
    return {
      name,
      cells,
      levels: sortLevels(names.values()),
      numeric: classify(table, column).kind === 'numbers',
      filled: cells.filter(Boolean).length,
    };
  });
}

export const isComplete = ({ cells, filled }: Profile): boolean => filled === cells.length;

/** A name without case or punctuation. */
export const bare = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

/** E-Prime and PsychoPy name a column by its screen and a property, as in Probe.RT. */
const propertyOf = (name: string): string => bare(name.replace(/^.*\./, ''));
export const screenOf = ({ name }: Profile): string => name.replace(/[^.]*$/, '');

/** The columns that the first matching pattern finds, by their whole name or else its property. */
export function matching(columns: Profile[], ...patterns: RegExp[]): Profile[] {
  for (const pattern of patterns) {
    for (const form of [bare, propertyOf]) {
      const found = columns.filter(({ name }) => pattern.test(form(name)));
      if (found.length) return found;
    }
  }
  return [];
}

/** Of the matching columns, the one with the most values. */
export const guess = (columns: Profile[], ...patterns: RegExp[]): Profile | undefined =>
  matching(columns, ...patterns).sort((a, b) => b.filled - a.filled)[0];

export function needed(column: Profile | undefined, role: string, table: Table): Profile {
  if (column) return column;
  throw new InputError(
    `${table.source}: none of ${listNames(columnNames(table))} looks like the ${role} column. ` +
      `Name it "${role}", or write the model file by hand (see docs/model-files.md).`,
  );
}

/** Where each participant has a file, and no column tells them apart, the file's name does. */
export function guessSubject(
  columns: Profile[],
  { columns: names, fileColumn }: Table,
): Profile | undefined {
  const named = guess(
    columns,
    /^(sub|subj|subjects?|participants?|persons?|respondents?|individuals?|observers?)(id|nr|no|num|number|code|idx)?$/,
    /^(id|[psu]id|pp|ppn|vp|household|hh|sysrespnum|resp(id|num)|(prolific|worker|user|run|case)p?id)$/,
    /^(?!.*(status|group|device|browser|os$|size|cod)).*(subj|particip|person|respondent).*id$/,
    /subj|particip|person|respondent/,
  );
  const file = columns.find(({ name }) => name === names[fileColumn ?? -1]);
  return named?.levels.length === 1 && file && file.levels.length > 1 ? file : (named ?? file);
}

/** True if a column takes more than one value within some group of rows. */
export function variesWithin({ cells }: Profile, groups: Pick<Profile, 'cells'>[]): boolean {
  const first = new Map<string, string>();
  return cells.some((text, row) => {
    const key = groups.map((group) => group.cells[row]).join('\n');
    if (!first.has(key)) first.set(key, text);
    return first.get(key) !== text;
  });
}

const AFTERWARDS =
  /^(is|was)?(acc|accuracy|corr|correct|incorrect|error|score|outcome|feedback|reward|payoff|points|won|earnings|confidence|rank|rating|best|worst|rt|responsetime|reactiontime|latency|timedout|timeout|miss|missed)$|chosen|choice$|selected|picked/;

/** With fewer rows than this for each of its values, a column may fit the answers by chance. */
const ROWS_A_LEVEL = 10;

/**
 * True for a column that was recorded with the answer or after it, so that a model which used it
 * would see what it is to explain. Its name says so, or its value gives away every answer.
 */
export function recordsAnswer(column: Profile, answers: string[]): boolean {
  if (matching([column], AFTERWARDS).length) return true;
  const answer = { ...column, cells: answers };
  if (new Set(answers).size < 2) return false;
  // An amount that is saved only for what was chosen has many values, but is 0 for all the rest.
  const isZero = column.cells.map((text) => String(!text || text === '0'));
  return [column.cells, isZero].some(
    (cells) =>
      new Set(cells).size * ROWS_A_LEVEL <= cells.length && !variesWithin(answer, [{ cells }]),
  );
}
