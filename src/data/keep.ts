import { InputError } from '../errors.js';
import { isMissing } from './cells.js';
import { matchKey, spelling } from './factor.js';
import { naturalOrder, quote, suggest } from './names.js';
import { numbersOrNaN, wordAdvice } from './numbers.js';
import { columnIndex, filterRows, findColumn, placeOf, type Table, texts } from './table.js';

export type Level = string | number | boolean;

/** The levels to keep; or a range with both ends included, and levels to leave out. */
export type KeepRule = Level | Level[] | { min?: number; max?: number; not?: Level[] };

/** The column of each role, such as `subject`. */
export type Roles = Record<string, string | undefined>;

/** For each cell, whether it has one of these levels of `all`. NA stands for any missing cell. */
export function hasLevel(
  cells: string[],
  levels: Level[],
  exact: boolean,
  place: string,
  all = cells,
): boolean[] {
  const keyOf = (text: string): string =>
    isMissing(text) ? 'NA' : exact ? spelling(text) : matchKey(text);
  const keys = new Map([...new Set(all)].map((text) => [text, keyOf(text)]));
  const present = new Set(keys.values()).add('NA');
  const wanted = new Set<string>();
  for (const written of levels.map(String)) {
    // Where a full stop was read as missing, it still names those rows.
    const level = written === '.' && !present.has('.') ? 'NA' : written;
    if (!present.has(keyOf(level))) {
      const advice = suggest(level, naturalOrder(keys.keys()), 'levels');
      throw new InputError(`${place}: there is no level ${quote(level)}. ${advice}`);
    }
    wanted.add(keyOf(level));
  }
  return cells.map((text) => wanted.has(keys.get(text)!));
}

function passes(table: Table, name: string, rule: KeepRule, exact: boolean): boolean[] {
  const place = `keep.${name} on ${table.source}`;
  const cells = texts(table, name);
  if (typeof rule !== 'object' || Array.isArray(rule)) {
    return hasLevel(cells, [rule].flat(), exact, place);
  }
  const { min = -Infinity, max = Infinity, not = [] } = rule;
  const excluded = hasLevel(cells, not, exact, place);
  if (min === -Infinity && max === Infinity) return excluded.map((out) => !out);
  return Array.from(numbersOrNaN(table, name), (value, row) => {
    const text = cells[row];
    if (Number.isNaN(value) && !excluded[row] && !isMissing(text) && !/^-?inf/i.test(text)) {
      throw new InputError(
        `${placeOf(table, row)}: ${name} is ${quote(text)}, which is not a number. ` +
          wordAdvice(name, text),
      );
    }
    return !excluded[row] && value >= min && value <= max;
  });
}

/**
 * The rows that pass every rule. `roles` is the model file's `columns`: a rule may name a role in
 * place of its column, and the subjects' names are matched as text.
 */
export function keepRows(
  table: Table,
  keep: Record<string, KeepRule> = {},
  roles: Roles = {},
): Table {
  const subject = findColumn(table, roles.subject ?? 'subject');
  const verdicts = Object.entries(keep).map(([key, rule]) => {
    const byRole = findColumn(table, key) === undefined && Object.hasOwn(roles, key);
    const name = (byRole && roles[key]) || key;
    return passes(table, name, rule, columnIndex(table, name, 'keep') === subject);
  });
  if (!verdicts.length) return table;
  const kept = filterRows(table, (row) => verdicts.every((verdict) => verdict[row]));
  if (kept.rows.length) return kept;
  const counts = Object.keys(keep).map(
    (key, i) => `${verdicts[i].filter(Boolean).length} pass keep.${key}`,
  );
  throw new InputError(
    `keep leaves none of the ${table.rows.length} rows of ${table.source}: ${counts.join(', ')}.`,
  );
}
