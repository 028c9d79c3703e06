/** Reads the long, wide and binary layouts into tasks. */
import { factor, flags, levelIndex, levelKey, subjectFactor } from '../../data/factor.js';
import { listNames, quote, suggest } from '../../data/names.js';
import { columnNames, findColumn, placeOf, type Table, tableFromRows } from '../../data/table.js';
import { InputError } from '../../errors.js';
import type { ChoiceKeys } from './keys.js';
import { type ChoiceTasks, gatherTasks, type Task } from './tasks.js';

export type ChoiceColumns = ChoiceKeys['columns'] & { subject: string; chosen: string };

/** Checks the keys that belong to one layout, and gives each role its own name as default. */
export function layoutColumns(keys: ChoiceKeys, label: string): ChoiceColumns {
  const { layout, columns } = keys;
  const strays = {
    attributes: layout !== 'wide' && keys.attributes,
    alternatives: layout !== 'wide' && keys.alternatives,
    constants: layout === 'binary' && keys.constants,
    'columns.alternative': layout !== 'long' && columns.alternative,
    'columns.available': layout === 'binary' && columns.available,
  };
  for (const [key, given] of Object.entries(strays)) {
    if (!given) continue;
    const advice = key === 'constants' ? 'List constant under random or fixed' : 'Remove it';
    throw new InputError(
      `${label}: ${key} does not go with layout: ${layout}. ${advice}, or change layout.`,
    );
  }
  if (columns.available && (typeof columns.available === 'string') !== (layout === 'long')) {
    throw new InputError(
      `${label}: columns.available is one column with layout: long, and a column for each ` +
        'alternative with layout: wide, as in { bus: bus_available }.',
    );
  }
  const long = layout === 'long' && { task: 'task', alternative: 'alternative' };
  return { subject: 'subject', ...long, chosen: 'chosen', ...columns };
}

function readBinary(table: Table, columns: ChoiceColumns): ChoiceTasks {
  const { levels, codes } = subjectFactor(table, columns.subject, 'columns.subject');
  const tasks = Array.from(flags(table, columns.chosen, 'columns.chosen'), (chosen, row) => ({
    subject: codes[row],
    chosen,
    options: [0, 1].map((alternative) => ({ alternative, row })),
  }));
  return gatherTasks(levels, ['no', 'yes'], tasks);
}

function readLong(table: Table, columns: ChoiceColumns): ChoiceTasks {
  const [task, alternative] = (['task', 'alternative'] as const).map((role) => {
    const name = columns[role]!;
    if (findColumn(table, name) !== undefined) return factor(table, name);
    throw new InputError(
      `${table.source} has no column ${quote(name)}, and layout: long needs columns.${role}. ` +
        `${suggest(name, columnNames(table), 'columns')} If a row is a whole task, write ` +
        'layout: wide, or layout: binary for yes/no choices.',
    );
  });
  const subject = subjectFactor(table, columns.subject, 'columns.subject');
  const chosen = flags(table, columns.chosen, 'columns.chosen');
  const available = columns.available
    ? flags(table, columns.available as string, 'columns.available')
    : undefined;

  function taskOf(rows: number[]): Task {
    const refuse = (row: number, fault: string): never => {
      throw new InputError(
        `${placeOf(table, row)}: subject ${quote(subject.levels[subject.codes[row]])}, task ` +
          `${quote(task.levels[task.codes[row]])} ${fault}`,
      );
    };
    const nameOf = (row: number): string => alternative.levels[alternative.codes[row]];
    rows.sort((a, b) => alternative.codes[a] - alternative.codes[b]);
    const again = rows.find((row, i) => i && nameOf(row) === nameOf(rows[i - 1]));
    if (again !== undefined) {
      refuse(
        again,
        `has alternative ${quote(nameOf(again))} twice. Give each task its own number.`,
      );
    }
    const picks = rows.filter((row) => chosen[row]);
    if (!picks.length) {
      refuse(rows[0], 'has no chosen alternative. Mark one, or leave the whole task out.');
    }
    if (picks.length > 1) {
      refuse(picks[1], `has ${picks.length} choices: ${listNames(picks.map(nameOf))}. Mark one.`);
    }
    if (available?.[picks[0]] === 0) {
      refuse(picks[0], `chose ${quote(nameOf(picks[0]))}, which is not available. Mend that row.`);
    }
    return {
      subject: subject.codes[rows[0]],
      chosen: alternative.codes[picks[0]],
      options: rows
        .filter((row) => available?.[row] !== 0)
        .map((row) => ({ alternative: alternative.codes[row], row })),
    };
  }

  const groups = new Map<number, number[]>();
  table.rows.forEach((_, row) => {
    const key = subject.codes[row] * task.levels.length + task.codes[row];
    if (!groups.get(key)?.push(row)) groups.set(key, [row]);
  });
  const tasks = [...groups].sort(([a], [b]) => a - b).map(([, rows]) => taskOf(rows));
  return gatherTasks(subject.levels, alternative.levels, tasks);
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

function readWide(
  table: Table,
  columns: ChoiceColumns,
  keys: ChoiceKeys,
  label: string,
): ChoiceTasks {
  const alternatives = wideAlternatives(keys, label);
  const subject = subjectFactor(table, columns.subject, 'columns.subject');
  const chosen = factor(table, columns.chosen, 'columns.chosen');
  const numbering = columns.task ? factor(table, columns.task, 'columns.task') : undefined;
  const positions = chosen.levels.map((level) =>
    alternatives.map(levelKey).indexOf(levelKey(level)),
  );
  const available: (Uint8Array | undefined)[] = [];
  for (const [name, column] of Object.entries(columns.available ?? {})) {
    const key = `columns.available.${name}`;
    available[levelIndex(alternatives, name, `${label}: ${key}`)] = flags(table, column, key);
  }
  const tasks = table.rows.map((_, row): Task => {
    const pick = positions[chosen.codes[row]];
    if (pick < 0 || available[pick]?.[row] === 0) {
      const name = chosen.levels[chosen.codes[row]];
      const task = numbering ? `, task ${quote(numbering.levels[numbering.codes[row]])}` : '';
      const fault =
        pick < 0
          ? `an alternative. ${suggest(name, alternatives, 'alternatives')} If one has no ` +
            'attributes, list them all under alternatives.'
          : 'available in this task. Mend that row.';
      throw new InputError(
        `${placeOf(table, row)}: subject ${quote(subject.levels[subject.codes[row]])}${task} ` +
          `chose ${quote(name)}, which is not ${fault}`,
      );
    }
    const options = alternatives.flatMap((_, alternative) =>
      available[alternative]?.[row] === 0 ? [] : { alternative, row },
    );
    return { subject: subject.codes[row], chosen: pick, options };
  });
  return gatherTasks(subject.levels, alternatives, tasks);
}

export function readTasks(
  table: Table,
  columns: ChoiceColumns,
  keys: ChoiceKeys,
  label: string,
): ChoiceTasks {
  if (keys.layout === 'wide') return readWide(table, columns, keys, label);
  return keys.layout === 'binary' ? readBinary(table, columns) : readLong(table, columns);
}
