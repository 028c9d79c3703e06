/** The model file's `factors`: columns that rename or regroup the levels of others. */
import { InputError } from '../errors.js';
import { cleanCell, isMissing } from './cells.js';
import {
  levelIndex,
  levelKey,
  levelName,
  matchKey,
  sortLevels,
  spelling,
  truthOf,
} from './factor.js';
import type { Level } from './keep.js';
import { listNames, quote } from './names.js';
import { addColumn, columnIndex, dictionary, findColumn, type Table } from './table.js';

export interface Recoding {
  from: string;
  levels: Record<string, Level | Level[]>;
}

const keyOf = (text: string): string => (isMissing(text) ? 'NA' : matchKey(text));
const exactKeyOf = (text: string): string => (isMissing(text) ? 'NA' : levelName(spelling(text)));

/**
 * Gives the new level of a cell. Case counts only where the list tells two spellings apart. An
 * outcome may list levels that nobody gave.
 */
function recoder(
  table: Table,
  name: string,
  { from, levels }: Recoding,
  isOutcome: boolean,
  label: string,
): (text: string) => string | undefined {
  const place = `${label}: factors.${name}`;
  const { entries } = dictionary(table, from, `factors.${name}.from`);
  const old = sortLevels(new Set(entries.filter((text) => !isMissing(text)).map(levelName)));
  const exact = new Map<string, string>();
  const loose = new Map<string, string | undefined>();
  for (const [group, members] of Object.entries(levels)) {
    for (const member of [members].flat().map(String)) {
      if (!isOutcome && !isMissing(member)) levelIndex(old, member, `${place}.levels.${group}`);
      if (exact.has(exactKeyOf(member))) {
        throw new InputError(`${place} lists the level ${quote(member)} twice.`);
      }
      exact.set(exactKeyOf(member), group);
      const key = keyOf(member);
      loose.set(key, !loose.has(key) || loose.get(key) === group ? group : undefined);
    }
  }
  const recode = (text: string): string | undefined =>
    exact.get(exactKeyOf(text)) ?? loose.get(keyOf(text));
  const left = old.filter((level) => recode(level) === undefined);
  if (!left.length) return recode;
  throw new InputError(
    `${place} leaves out these levels of ${from}: ${listNames(left)}. ` +
      'List them, or drop their rows with keep.',
  );
}

/**
 * Adds a column for each factor. A missing cell stays missing unless NA is listed. A factor hides
 * a column of the same name, except that those named in `fixed` are hidden only from formulas.
 */
export function addFactors(
  table: Table,
  factors: Record<string, Recoding>,
  names: { outcomes: string[]; fixed: string[] },
  label: string,
): Table {
  let extended = table;
  for (const [name, recoding] of Object.entries(factors)) {
    const recode = recoder(table, name, recoding, names.outcomes.includes(name), label);
    const from = columnIndex(table, recoding.from);
    const known = new Map<string, string>();
    const levels = sortLevels(Object.keys(recoding.levels));
    extended = addColumn(extended, { name, from: [from], levels }, (row) => {
      const cell = table.rows[row][from];
      if (!known.has(cell)) known.set(cell, recode(cleanCell(cell)) ?? '');
      return known.get(cell)!;
    });
    const hidden = findColumn(table, name);
    if (hidden === undefined) continue;
    const isFixed = names.fixed.some((other) => findColumn(table, other) === hidden);
    if (isFixed) extended.columns[extended.columns.length - 1] = '';
    else extended.columns[hidden] = `${table.columns[hidden]} (as saved)`;
  }
  return extended;
}

/** The old level that stands for a new one. Of several it is the one listed first. */
export function savedLevel({ levels }: Recoding, level: string): string {
  const groups = Object.keys(levels);
  const truth = truthOf(level);
  const group =
    groups.find((other) => levelKey(other) === levelKey(level)) ??
    groups.find((other) => truth !== undefined && truthOf(other) === truth);
  return group === undefined ? level : String([levels[group]].flat()[0]);
}
