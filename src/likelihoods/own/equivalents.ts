/** What lets a function of a long file of choices be compared with a logit of the same file. */
import { levelKey, sortLevels, subjectFactor, truthOf } from '../../data/factor.js';
import { fingerprint } from '../../data/fingerprint.js';
import { isMissing } from '../../data/cells.js';
import { findColumn, type Table, texts } from '../../data/table.js';

/** The logit's fingerprint, if one outcome marks the chosen row among tasks and alternatives. */
export function longFileFingerprints(
  table: Table,
  roles: Record<string, string>,
  outcomes: string[],
): string[] {
  const [task, alternative] = [
    [roles.task, 'task'],
    [roles.alternative, 'alternative', 'alt'],
  ].map((names) => names.find((name) => name && findColumn(table, name) !== undefined));
  const marks = outcomes
    .map((name) => roles[name])
    .filter((name) => ![task, alternative].includes(name));
  if (!task || !alternative || marks.length !== 1) return [];
  const [tasks, offered] = [task, alternative].map((name) => texts(table, name));
  const chosen = texts(table, marks[0]).map(truthOf);
  if (chosen.includes(undefined) || [tasks, offered].some((cells) => cells.some(isMissing)))
    return [];
  const subject = subjectFactor(table, roles.subject);
  const groups = new Map<string, number[]>();
  tasks.forEach((name, row) => {
    const key = `${subject.codes[row]} ${levelKey(name)}`;
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(row);
  });
  const names = (rows: number[]): string[] =>
    sortLevels(rows.map((row) => offered[row])).map(levelKey);
  const lines = [...groups.values()].map((rows) =>
    JSON.stringify([
      subject.levels[subject.codes[rows[0]]],
      names(rows),
      ...names(rows.filter((row) => chosen[row])),
    ]),
  );
  return [fingerprint(lines)];
}
