/** What was picked in each task: a choice, a ranking, or the best and the worst. */
import { cleanCell, isMissing } from '../../data/cells.js';
import { factor, flags, levelKey } from '../../data/factor.js';
import { listNames, quote, suggest } from '../../data/names.js';
import { numbersOrNaN } from '../../data/numbers.js';
import { columnIndex, placeOf, texts } from '../../data/table.js';
import { InputError } from '../../errors.js';
import type { Sheet } from '../../model-file/model.js';
import {
  type ChoiceColumns,
  type ChoiceFile,
  columnsByAlternative,
  isAnonymous,
  keepAvailable,
  listTasks,
  placeOfTask,
} from './layouts.js';
import { type ChoiceTasks, gatherOffers, type Listing, type Option, type Task } from './tasks.js';

type Refuse = (row: number, fault: string) => never;
type PickReader = (task: Task, refuse: Refuse) => Option[];
type Role = 'chosen' | 'best' | 'worst';

const rolesOf = ({ best }: ChoiceColumns): Role[] => (best ? ['best', 'worst'] : ['chosen']);

export const outcomeColumns = ({ chosen, rank = {}, best, worst }: ChoiceColumns): string[] =>
  [chosen, best, worst, ...(typeof rank === 'string' ? [rank] : Object.values(rank))].filter(
    (name) => name !== undefined,
  );

/** The one option that a column marks. */
function markReader(file: ChoiceFile, { alternatives }: Listing, role: Role): PickReader {
  const { table, keys, columns } = file;
  if (keys.layout === 'wide') {
    const { levels, codes } = factor(table, columns[role]!, `columns.${role}`);
    const positions = levels.map((level) => alternatives.map(levelKey).indexOf(levelKey(level)));
    return ({ options }, refuse) => {
      const [{ row }] = options;
      const name = levels[codes[row]];
      return [
        options[positions[codes[row]]] ??
          refuse(
            row,
            `chose ${quote(name)}, which is not an alternative. ` +
              `${suggest(name, alternatives, 'alternatives')} If one has no attributes, list them ` +
              'all under alternatives.',
          ),
      ];
    };
  }
  const marks = flags(table, columns[role]!, `columns.${role}`);
  if (keys.layout === 'binary') return ({ options }) => [options[marks[options[0].row]]];
  return ({ options }, refuse) => {
    const picks = options.filter(({ row }) => marks[row]);
    if (picks.length === 1) return picks;
    if (!picks.length) {
      refuse(options[0].row, `has no ${role} alternative. Mark one, or leave the whole task out.`);
    }
    const names = listNames(picks.map(({ alternative }) => alternatives[alternative]));
    const kind = role === 'chosen' ? 'choices' : `${role} alternatives`;
    return refuse(picks[1].row, `has ${picks.length} ${kind}: ${names}. Mark one.`);
  };
}

/** The options that have a rank, from the lowest number. */
function rankReader(file: ChoiceFile, { alternatives }: Listing): PickReader {
  const { table, label } = file;
  const ranks = columnsByAlternative(file, 'rank', alternatives, (column, key) => {
    const values = numbersOrNaN(table, column, key);
    const cells = texts(table, column);
    const row = values.findIndex(
      (rank, i) => !isMissing(cells[i]) && !(Number.isInteger(rank) && rank >= 1),
    );
    if (row < 0) return values;
    throw new InputError(
      `${placeOf(table, row)}: ${column} is ${quote(cells[row])}. A rank is a whole number from 1, ` +
        'which is the best. Leave it blank where an alternative was not ranked.',
    );
  });
  const lacking = alternatives.filter((_, alternative) => !ranks[alternative]);
  if (lacking.length)
    throw new InputError(`${label}: columns.rank needs a column for ${listNames(lacking)} too.`);
  const rankOf = ({ alternative, row }: Option): number => ranks[alternative]![row];
  return ({ options }, refuse) => {
    const picks = options
      .filter((option) => rankOf(option) > 0)
      .sort((a, b) => rankOf(a) - rankOf(b));
    if (!picks.length)
      refuse(options[0].row, 'has no ranks. Rank one, or leave the whole task out.');
    const tied = picks.find((pick, i) => i && rankOf(pick) === rankOf(picks[i - 1]));
    if (!tied) return picks;
    return refuse(
      tied.row,
      `has a tie at rank ${rankOf(tied)}. Give each rank once, and leave those that share the last place blank.`,
    );
  };
}

export function readTasks(file: ChoiceFile, knownAlternatives?: string[]): ChoiceTasks {
  const { columns } = file;
  const listing = listTasks(file, knownAlternatives);
  const readers = columns.rank
    ? [rankReader(file, listing)]
    : rolesOf(columns).map((role) => markReader(file, listing, role));
  const available = keepAvailable(file, listing);
  const offers = gatherOffers(available);
  const picks = listing.tasks.map((task, t) => {
    const refuse: Refuse = (row, fault) => {
      throw new InputError(`${placeOfTask(file, listing, task, row)} ${fault}`);
    };
    return readers
      .flatMap((read) => read(task, refuse))
      .map((pick, i, all) => {
        const position = available.tasks[t].options.indexOf(pick);
        if (position >= 0 && all.indexOf(pick) === i) return offers.taskStart[t] + position;
        const fault = position < 0 ? ', which is not available' : ' as both best and worst';
        return refuse(
          pick.row,
          `chose ${quote(listing.alternatives[pick.alternative])}${fault}. Mend that row.`,
        );
      });
  });
  return {
    ...offers,
    choices: Int32Array.from(picks, ([first]) => first),
    later: picks.map((own) => own.slice(1)),
    worst: Boolean(columns.worst),
    anonymous: isAnonymous(file),
  };
}

/** The rows of the data, with each task's picks in place of its own. */
export function writePicks(file: ChoiceFile & { tasks: ChoiceTasks }, picks: number[][]): Sheet {
  const { table, tasks, keys, columns } = file;
  const indexOf = (column: string): number => columnIndex(table, column);
  const outcomes = outcomeColumns(columns).map(indexOf);
  const blank = columns.rank ? '' : 0;
  const rows = table.rows.map((row) =>
    table.columns.map((_, i): string | number =>
      outcomes.includes(i) ? blank : cleanCell(row[i]),
    ),
  );
  const rankColumns = columnsByAlternative(file, 'rank', tasks.alternatives, indexOf);
  const markColumns = columns.rank ? [] : rolesOf(columns).map((role) => indexOf(columns[role]!));
  for (const own of picks) {
    own.forEach((option, stage) => {
      const alternative = tasks.optionAlternative[option];
      const mark = { long: 1, binary: alternative, wide: tasks.alternatives[alternative] };
      const row = rows[tasks.optionRow[option]];
      if (columns.rank) row[rankColumns[alternative]!] = stage + 1;
      else row[markColumns[stage]] = mark[keys.layout];
    });
  }
  return { columns: table.columns, rows };
}
