/** Which rows of the data a trial model uses, and what happened on each. */
import { isMissing } from '../../data/cells.js';
import { factor, levelKey, levelName, sortLevels, subjectFactor } from '../../data/factor.js';
import { keepRows } from '../../data/keep.js';
import { quote } from '../../data/names.js';
import { numbersOrNaN } from '../../data/numbers.js';
import { filterRows, findColumn, placeOf, type Table, texts } from '../../data/table.js';
import { InputError } from '../../errors.js';
import type { Keys } from '../../model-file/file.js';
import { type ModelSource, readData } from '../../model-file/source.js';
import type { TrialFamily } from '../families/family.js';
import { hasState, type ResponseTimeKeys } from './keys.js';
import {
  checkLimitUnit,
  checkRoles,
  type Outcomes,
  readTimes,
  recode,
  type Roles,
} from './observations.js';

export interface Rows {
  table: Table;
  roles: Roles;
  outcomes: Outcomes;
  /** The rows of the file that the likelihood does not score. */
  dropped: number;
  /** How the resolved model starts. */
  resolved: Keys;
}

/** A role that the model file leaves out is the column of that name. */
function rolesOf(keys: ResponseTimeKeys, family: TrialFamily, table: Table): Roles {
  const timed = family.kind === 'choice' ? [] : ['rt'];
  const roles = ['subject', ...timed, 'response', ...(family.columns ?? [])];
  if (!keys.columns?.stimulus && findColumn(table, 'stimulus') !== undefined)
    roles.push('stimulus');
  return { ...Object.fromEntries(roles.map((role) => [role, role])), ...keys.columns } as Roles;
}

const filled = (table: Table, roles: Roles, role: string): boolean[] =>
  texts(table, roles[role], `columns.${role}`).map((text) => !isMissing(text));

/** A row must have both a time and a response or neither, unless it names the withheld response. */
function checkPairs(table: Table, roles: Roles, withheld: string | undefined): void {
  const [times, responses] = [roles.rt, roles.response].map((name) => texts(table, name));
  const isWithheld = (text: string): boolean => levelKey(text) === withheld;
  const row = responses.findIndex(
    (text, i) => !isMissing(text) && isMissing(times[i]) !== (!!withheld && isWithheld(text)),
  );
  if (row < 0) return;
  const start = `${placeOf(table, row)}: the response ${quote(responses[row])}`;
  throw new InputError(
    isMissing(times[row])
      ? `${start} has no time. Fill it in, or blank the response if none was given.`
      : `${start} is withheld, so it has no time, but ${roles.rt} is ${times[row]}. Blank that.`,
  );
}

/** The outcomes of `table`, of which the likelihood scores the rows that are `scored`. */
function readOutcomes(
  table: Table,
  roles: Roles,
  keys: ResponseTimeKeys,
  family: TrialFamily,
  scored: boolean[],
): Outcomes {
  const withheld = keys.withheld === undefined ? undefined : levelName(String(keys.withheld));
  const timeless = family.kind === 'choice';
  const mayLack = !timeless && (family.omissions || keys.deadline !== undefined || !!withheld);
  const subject = subjectFactor(table, roles.subject, 'columns.subject');
  const hasTime = mayLack ? filled(table, roles, 'rt') : scored.map(() => !timeless);
  const rt = new Float64Array(scored.length).fill(NaN);
  const timed = [...scored.keys()].filter((row) => scored[row] && hasTime[row]);
  if (!timeless) {
    const own = filterRows(table, (row) => scored[row] && hasTime[row]);
    readTimes(own, roles.rt, keys.rtUnit).forEach((time, i) => (rt[timed[i]] = time));
  }
  if (mayLack)
    checkPairs(
      filterRows(table, (row) => scored[row]),
      roles,
      withheld && levelKey(withheld),
    );

  // A row with a time needs a response, and reading it as a factor says so.
  const named = filled(table, roles, 'response').map((has, row) => has || !mayLack || hasTime[row]);
  let given = factor(
    filterRows(table, (row) => named[row]),
    roles.response,
    'columns.response',
  );
  const isWithheld = (level: string): boolean =>
    !!withheld && levelKey(level) === levelKey(withheld);
  if (withheld && !given.levels.some(isWithheld)) {
    given = recode(given, sortLevels([...given.levels, withheld]))!;
  }
  const blank = Math.max(0, given.levels.findIndex(isWithheld));
  let next = 0;
  const codes = Int32Array.from(named, (has) => (has ? given.codes[next++] : blank));
  return {
    subject,
    rt,
    response: { levels: given.levels, codes },
    answered: Uint8Array.from(named, (has) => Number(has || !!withheld)),
    scored: Uint8Array.from(scored, Number),
  };
}

/** Text that is no number stays, so that reading the times refuses it. */
function insideWindow(table: Table, roles: Roles, window: ResponseTimeKeys['window']): boolean[] {
  const { min = -Infinity, max = Infinity } = window!;
  const times = numbersOrNaN(table, roles.rt, 'columns.rt');
  return filled(table, roles, 'rt').map(
    (has, row) => has && !(times[row] < min || times[row] > max),
  );
}

/**
 * Where trials depend on earlier ones, a row that fails only a rule on its time is not scored, but
 * stays, since the subject still learnt from it.
 */
export async function readRows(
  source: ModelSource,
  keys: ResponseTimeKeys,
  family: TrialFamily,
): Promise<Rows> {
  const { label } = source;
  const { keep, columns, window } = keys;
  const names = ['rt', levelKey(columns?.rt ?? 'rt')];
  const rules = Object.entries(keep ?? {});
  const onTime = rules.filter(([name]) => names.includes(levelKey(name)));
  for (const [name, rule] of onTime) checkLimitUnit(keys, rule, `keep.${name}`, label);
  checkLimitUnit(keys, window, 'window', label);

  const sequential = !!keys.learning || hasState(family);
  const others = Object.fromEntries(rules.filter((rule) => !onTime.includes(rule)));
  const data = await readData(source, sequential && keep ? others : keep, columns);
  const all = data.table;
  const roles = rolesOf(keys, family, all);
  checkRoles(all, roles);

  const timely = sequential && new Set(keepRows(all, Object.fromEntries(onTime), columns).rows);
  const inside = window && insideWindow(all, roles, window);
  const teaches = sequential && filled(all, roles, 'response');
  // A choice that was not made has no probability. Without a sequence it is more likely a fault.
  const made = family.kind === 'choice' && teaches;
  const scored = all.rows.map(
    (cells, row) =>
      (!timely || timely.has(cells)) && (!inside || inside[row]) && (!made || made[row]),
  );
  const count = scored.filter(Boolean).length;
  if (!count) {
    const cause = window
      ? 'has a time inside the window, which is in the unit of rt'
      : 'has a response';
    throw new InputError(`${label}: no row of ${all.source} ${cause}.`);
  }
  const used = (row: number): boolean =>
    scored[row] || (teaches && (teaches[row] || keys.withheld !== undefined));
  const table = filterRows(all, used);
  return {
    table,
    roles,
    outcomes: readOutcomes(
      table,
      roles,
      keys,
      family,
      scored.filter((_, row) => used(row)),
    ),
    dropped: data.dropped + all.rows.length - count,
    resolved: { ...data.resolved, ...(keep && { keep }) },
  };
}
