import { InputError } from '../errors.js';
import { appearance, cleanCell, isMissing, parseNumber } from './cells.js';
import { checkLimit } from './limits.js';
import { compareText, fold, listNames, naturalOrder, quote, suggest, yamlText } from './names.js';
import { readKey } from './options.js';
import { columnIndex, type Dictionary, dictionary, placeOf, type Table } from './table.js';

export interface Factor {
  /** Sorted, or as `levels` lists them, so that nothing depends on the order of the rows. */
  levels: string[];
  /** [rows]: positions in `levels`. */
  codes: Int32Array;
}

/** One spelling for 1, 1.0 and 1,0, and single spaces in text. Long codes keep their digits. */
export function levelName(text: string): string {
  const value = parseNumber(text);
  return Math.abs(value) < 1e15 ? String(value) : text.trim().replace(/\s+/g, ' ').normalize();
}

/** Equal for two spellings of one level. */
export const levelKey = (text: string): string => fold(levelName(text).normalize('NFKC'));

/** Equal for two names that look alike. Unlike `levelKey`, it is in no fingerprint. */
export const spelling = (text: string): string => appearance(cleanCell(text)).replace(/\s+/g, ' ');

/** Equal for two levels that look alike, whatever their case. */
export const matchKey = (text: string): string => levelKey(spelling(text));

/** Numbers by value, then words by the alphabet. */
function compareLevels(a: string, b: string): number {
  const [x, y] = [a, b].map(parseNumber);
  const byKind = Number(Number.isNaN(x)) - Number(Number.isNaN(y));
  return byKind || x - y || compareText(fold(a), fold(b)) || compareText(a, b);
}

export const sortLevels = (levels: Iterable<string>): string[] => [...levels].sort(compareLevels);

/** A column without missing cells. `placeOfText` begins a message about a text's first row. */
function readColumn(
  table: Table,
  name: string,
  key?: string,
): Dictionary & { placeOfText(text: string): string } {
  const column = dictionary(table, name, key);
  const placeOfText = (text: string): string =>
    placeOf(table, column.codes.indexOf(column.entries.indexOf(text)));
  const missing = column.entries.find(isMissing);
  if (missing === undefined) return { ...column, placeOfText };
  const count = column.entries.reduce(
    (sum, text, i) => sum + (isMissing(text) ? column.counts[i] : 0),
    0,
  );
  const fullStop = table.log?.notes.get(`full stop ${columnIndex(table, name)}`);
  throw new InputError(
    `${placeOfText(missing)}: ${name} is missing` +
      `${count > 1 ? `, as in ${count} of the ${table.rows.length} rows` : ''}. ` +
      (fullStop ? `${fullStop} ` : '') +
      (missing &&
        `If ${quote(missing)} is a level, rename it under factors, where NA stands for it. `) +
      (2 * count > table.rows.length
        ? 'Check that this is the column you mean. If it is, '
        : 'Fill it in, or ') +
      `drop such rows with keep: { ${yamlText(name)}: { not: [NA] } }.`,
  );
}

/** Each code replaced by the entry of `table` at that position. */
export function mapCodes(codes: Int32Array, table: ArrayLike<number>): Int32Array {
  const lookup = Int32Array.from(table);
  const mapped = new Int32Array(codes.length);
  for (let row = 0; row < codes.length; row++) mapped[row] = lookup[codes[row]];
  return mapped;
}

/** "Word" and "word" are one level. "A" and "a", or "AA" and "Aa", may well be two. */
const caseMayMatter = (key: string): boolean => key.length < 3 && !['no', 'up', 'go'].includes(key);

/** The order that the model file gives a column's levels, if it gives one. */
export const givenOrder = (table: Table, name: string): string[] | undefined =>
  table.orders?.get(columnIndex(table, name));

/** A listed level need not occur, as in an R factor whose rows were filtered. */
function orderLevels(table: Table, name: string, sorted: string[]): string[] {
  const order = givenOrder(table, name);
  if (!order) return sorted;
  const ranks = new Map(order.map((level, rank) => [matchKey(level), rank]));
  const left = sorted.filter((level) => !ranks.has(matchKey(level)));
  if (left.length) {
    throw new InputError(`levels.${name} leaves out ${listNames(left)}. List every level.`);
  }
  return sorted.sort((a, b) => ranks.get(matchKey(a))! - ranks.get(matchKey(b))!);
}

/** A column as levels. Where spellings differ only in case, the commonest names the level. */
export function factor(table: Table, name: string, key?: string): Factor {
  const { entries, counts: often, codes, placeOfText } = readColumn(table, name, key);
  const counts = entries.map((text, code) => [text, often[code]] as const);
  counts.sort(([a, own], [b, other]) => other - own || compareText(a, b));
  const names = new Map<string, string>();
  for (const [text] of counts) {
    const [level, folded] = [levelName(text), matchKey(text)];
    const known = names.get(folded) ?? level;
    const differInCase = levelName(spelling(known)) !== levelName(spelling(level));
    if (differInCase && caseMayMatter(folded) && !table.options?.ignoreCase) {
      throw new InputError(
        `${placeOfText(text)}: ${name} has the levels ${quote(known)} and ` +
          `${quote(level)}, which differ only in case. If they are one level, add ` +
          `${readKey('ignoreCase', true)}. If they are two, rename them under factors. Its levels are ${listNames(counts.map(([other]) => other))}.`,
      );
    }
    names.set(folded, known);
  }
  const levels = orderLevels(table, name, sortLevels(names.values()));
  const positions = new Map(levels.map((level, code) => [matchKey(level), code]));
  return {
    levels,
    codes: mapCodes(
      codes,
      entries.map((text) => positions.get(matchKey(text))!),
    ),
  };
}

/** The subject column. Names stay text, so that 007 and 7 are two people. */
export function subjectFactor(table: Table, name: string, key?: string): Factor {
  const { entries, codes } = readColumn(table, name, key);
  const keys = entries.map(spelling);
  const names = new Map<string, string>();
  entries.forEach((text, i) => {
    // A name that is written in two ways takes the plain one.
    names.set(keys[i], (names.get(keys[i]) ?? text) === text ? text : keys[i]);
  });
  checkLimit('subjects', names.size, `${table.source} has`, `Is ${name} the subjects' column?`);
  const levels = naturalOrder(names.values());
  warnOfCase(table, name, levels);
  const positions = new Map(levels.map((level, code) => [spelling(level), code]));
  return {
    levels,
    codes: mapCodes(
      codes,
      keys.map((text) => positions.get(text)!),
    ),
  };
}

/** Natural order puts names that differ only in case side by side. */
function warnOfCase(table: Table, name: string, subjects: string[]): void {
  const at = subjects.findIndex((subject, j) => j > 0 && fold(subject) === fold(subjects[j - 1]));
  if (at < 0) return;
  table.log?.warnings.set(
    'subjects',
    `${name} has ${quote(subjects[at - 1])} and ${quote(subjects[at])}, which count as two ` +
      'subjects. If they are one, spell them alike.',
  );
}

/** A level that a model file names. `place` begins the message, as in "model.yaml: keep.block". */
export function levelIndex(
  levels: string[],
  level: string | number | boolean,
  place: string,
): number {
  const text = String(level);
  const index = levels.findIndex((other) => matchKey(other) === matchKey(text));
  if (index >= 0) return index;
  throw new InputError(
    `${place}: there is no level ${quote(text)}. ${suggest(text, levels, 'levels')}`,
  );
}

const TRUTH = new Map([
  ...['1', 'true', 't', 'yes', 'y'].map((word) => [word, 1] as const),
  ...['0', 'false', 'f', 'no', 'n'].map((word) => [word, 0] as const),
]);

/** 1 or 0 for a cell coded 1/0, TRUE/FALSE or yes/no. */
export const truthOf = (text: string): number | undefined => TRUTH.get(levelKey(text));

/** A column coded 1/0, TRUE/FALSE or yes/no. */
export function flags(table: Table, name: string, key?: string): Uint8Array {
  const { entries, codes, placeOfText } = readColumn(table, name, key);
  const values = entries.map((text) => {
    const value = truthOf(text);
    if (value !== undefined) return value;
    throw new InputError(
      `${placeOfText(text)}: ${name} is ${quote(text)}. Code it as 1/0, TRUE/FALSE or yes/no.`,
    );
  });
  return new Uint8Array(mapCodes(codes, values));
}
