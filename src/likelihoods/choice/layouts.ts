/** Reads which alternatives each task of a long, wide or binary file offers. */
import {
  type Factor,
  factor,
  flags,
  levelIndex,
  levelKey,
  subjectFactor,
} from '../../data/factor.js';
import { checkLimit } from '../../data/limits.js';
import { quote, suggest } from '../../data/names.js';
import { columnNames, findColumn, placeOf, type Table, tableFromRows } from '../../data/table.js';
import { InputError } from '../../errors.js';
import type { ChoiceKeys } from './keys.js';
import type { Listing, Option, Task } from './tasks.js';

export type ChoiceColumns = ChoiceKeys['columns'] & { subject: string };

/** A table with the keys that say how to read it. */
export interface ChoiceFile {
  table: Table;
  keys: ChoiceKeys;
  columns: ChoiceColumns;
  label: string;
}

/** Checks the keys that belong to one layout, and gives each role its own name as default. */
export function layoutColumns(keys: ChoiceKeys, label: string): ChoiceColumns {
  const { layout, columns } = keys;
  const strays = {
    attributes: layout !== 'wide' && keys.attributes,
    alternatives: layout !== 'wide' && keys.alternatives,
    constants: layout === 'binary' && keys.constants,
    'columns.alternative': layout !== 'long' && columns.alternative,
    'columns.available': layout === 'binary' && columns.available,
    'columns.rank': layout === 'binary' && columns.rank,
    'columns.best': layout === 'binary' && columns.best,
  };
  for (const [key, given] of Object.entries(strays)) {
    if (!given) continue;
    const advice = key === 'constants' ? 'List constant under random or fixed' : 'Remove it';
    throw new InputError(
      `${label}: ${key} does not go with layout: ${layout}. ${advice}, or change layout.`,
    );
  }
  for (const role of ['available', 'rank'] as const) {
    if (!columns[role] || (typeof columns[role] === 'string') === (layout === 'long')) continue;
    throw new InputError(
      `${label}: columns.${role} is one column with layout: long, and a column for each ` +
        `alternative with layout: wide, as in { bus: bus_${role} }.`,
    );
  }
  const { chosen, rank, best, worst } = columns;
  if ([chosen, rank, best].filter(Boolean).length > 1 || !best !== !worst) {
    throw new InputError(
      `${label}: columns takes chosen, or rank, or both best and worst. Name just one of these.`,
    );
  }
  const long = layout === 'long' && { task: 'task', alternative: 'alternative' };
  return { subject: 'subject', ...long, ...(!rank && !best && { chosen: 'chosen' }), ...columns };
}

/** True for `subject: none`, unless that is the name of a column. */
export const isAnonymous = ({ table, columns }: ChoiceFile): boolean =>
  columns.subject === 'none' && findColumn(table, 'none') === undefined;

/** Where each task is its own subject, that is named by the task's number, or else by its place. */
function readSubjects(file: ChoiceFile): Factor {
  const { table, columns, keys } = file;
  if (!isAnonymous(file)) return subjectFactor(table, columns.subject, 'columns.subject');
  const codes = Int32Array.from(table.rows.keys());
  const subjects =
    keys.layout === 'long'
      ? factor(table, columns.task!)
      : { levels: Array.from(codes, (row) => String(row + 1)), codes };
  const advice = 'With columns.subject: none, each task is one. Name a column of subjects.';
  checkLimit('subjects', subjects.levels.length, `${table.source} has`, advice);
  return subjects;
}

/** The start of a message about a task. */
export function placeOfTask(
  file: ChoiceFile,
  { subjects }: Pick<Listing, 'subjects'>,
  task: Task,
  row: number,
): string {
  const parts = [
    !isAnonymous(file) && `subject ${quote(subjects[task.subject])}`,
    task.name !== undefined && `task ${quote(task.name)}`,
  ];
  return `${placeOf(file.table, row)}: ${parts.filter(Boolean).join(', ') || 'the task'}`;
}

function listLong(file: ChoiceFile, known: string[]): Listing {
  const { table, columns } = file;
  const [task, alternative] = (['task', 'alternative'] as const).map((role) => {
    const name = columns[role]!;
    if (findColumn(table, name) !== undefined) return factor(table, name);
    throw new InputError(
      `${table.source} has no column ${quote(name)}, and layout: long needs columns.${role}. ` +
        `${suggest(name, columnNames(table), 'columns')} If a row is a whole task, write ` +
        'layout: wide, or layout: binary for yes/no choices.',
    );
  });
  const { levels: subjects, codes } = readSubjects(file);
  const alternatives = [...known];
  const knownKeys = known.map(levelKey);
  const positions = alternative.levels.map((level) => {
    const position = knownKeys.indexOf(levelKey(level));
    return position < 0 ? alternatives.push(level) - 1 : position;
  });

  function taskOf(rows: number[]): Task {
    const options = rows
      .map((row) => ({ alternative: positions[alternative.codes[row]], row }))
      .sort((a, b) => a.alternative - b.alternative);
    const own = { subject: codes[rows[0]], name: task.levels[task.codes[rows[0]]], options };
    const again = options.find((option, i) => option.alternative === options[i - 1]?.alternative);
    if (!again) return own;
    throw new InputError(
      `${placeOfTask(file, { subjects }, own, again.row)} has alternative ` +
        `${quote(alternatives[again.alternative])} twice. Give each task its own number.`,
    );
  }

  const groups = new Map<number, number[]>();
  table.rows.forEach((_, row) => {
    const key = codes[row] * task.levels.length + task.codes[row];
    if (!groups.get(key)?.push(row)) groups.set(key, [row]);
  });
  const tasks = [...groups].sort(([a], [b]) => a - b).map(([, rows]) => taskOf(rows));
  return { subjects, alternatives, tasks };
}

/** Those that the model file lists, or else those that its attributes name. */
function wideAlternatives(keys: ChoiceKeys, label: string): string[] {
  const names = keys.alternatives ?? Object.values(keys.attributes ?? {}).flatMap(Object.keys);
  const rows = names.map((alternative) => ({ alternative }));
  if (rows.length) return factor(tableFromRows(rows, label), 'alternative').levels;
  throw new InputError(
    `${label}: layout: wide needs attributes, as in attributes: { time: { bus: tt1, car: tt2 } }.`,
  );
}

/** Every task with all its options, available or not. `known` alternatives keep their positions. */
export function listTasks(file: ChoiceFile, known: string[] = []): Listing {
  const { table, columns, keys, label } = file;
  if (keys.layout === 'long') return listLong(file, known);
  const wide = keys.layout === 'wide';
  const alternatives = wide ? wideAlternatives(keys, label) : ['no', 'yes'];
  const { levels: subjects, codes } = readSubjects(file);
  const numbering = wide && columns.task ? factor(table, columns.task, 'columns.task') : undefined;
  const tasks = table.rows.map((_, row) => ({
    subject: codes[row],
    name: numbering?.levels[numbering.codes[row]],
    options: alternatives.map((_, alternative) => ({ alternative, row })),
  }));
  return { subjects, alternatives, tasks: tasks.sort((a, b) => a.subject - b.subject) };
}

/** [alternatives]: what `read` makes of the column that a role has for each, if it has one. */
export function columnsByAlternative<Values>(
  { columns, label }: ChoiceFile,
  role: 'available' | 'rank',
  alternatives: string[],
  read: (column: string, key: string) => Values,
): (Values | undefined)[] {
  const given = columns[role] ?? {};
  const own = typeof given === 'string' ? read(given, `columns.${role}`) : undefined;
  const values = alternatives.map(() => own);
  for (const [name, column] of typeof given === 'string' ? [] : Object.entries(given)) {
    const key = `columns.${role}.${name}`;
    values[levelIndex(alternatives, name, `${label}: ${key}`)] = read(column, key);
  }
  return values;
}

/** The listing without the options that are not available. */
export function keepAvailable(file: ChoiceFile, listing: Listing): Listing {
  const available = columnsByAlternative(file, 'available', listing.alternatives, (column, key) =>
    flags(file.table, column, key),
  );
  const isOpen = ({ alternative, row }: Option): boolean => available[alternative]?.[row] !== 0;
  const tasks = listing.tasks.map((task) => ({ ...task, options: task.options.filter(isOpen) }));
  return { ...listing, tasks };
}
