import { levelKey, truthOf } from '../../data/factor.js';
import { listNames } from '../../data/names.js';
import type { Table } from '../../data/table.js';
import { InputError } from '../../errors.js';
import { guess, guessSubject, inline, needed, type Profile } from './columns.js';

const MOST_LEVELS = 12;

const isYesNo = ({ levels }: Profile): boolean =>
  levels.every((level) => truthOf(level) !== undefined);

export const guessChosen = (columns: Profile[]): Profile | undefined =>
  guess(
    columns,
    /^(is)?(chosen|choice|chose|choose|selected)$/,
    /^(y|mode|response|resp|decision|answer)$/,
  );

/** True if a column takes more than one value within some group of rows. */
function variesWithin({ cells }: Profile, groups: Profile[]): boolean {
  const first = new Map<string, string>();
  return cells.some((text, row) => {
    const key = groups.map((group) => group.cells[row]).join('\n');
    if (!first.has(key)) first.set(key, text);
    return first.get(key) !== text;
  });
}

/** Columns such as time.bus and time.car, or tt1 and tt2, whose names end in an alternative's. */
function wideAttributes(
  columns: Profile[],
  alternatives: string[],
): Record<string, Record<string, string>> {
  const attributes = new Map<string, Record<string, string>>();
  const longestFirst = alternatives.toSorted((a, b) => b.length - a.length);
  for (const { name } of columns) {
    const ending = longestFirst.find((level) => name.toLowerCase().endsWith(levelKey(level)));
    const stem = ending && name.slice(0, -ending.length).replace(/[ ._-]+$/, '');
    if (stem) attributes.set(stem, { ...attributes.get(stem), [ending]: name });
  }
  return Object.fromEntries(
    [...attributes].filter(([, byAlternative]) => Object.keys(byAlternative).length > 1),
  );
}

export function choiceLines(table: Table, columns: Profile[]): string[] {
  const subject = needed(guessSubject(columns), 'subject', table);
  const chosen = needed(guessChosen(columns), 'chosen', table);
  const task = guess(
    columns,
    /^(chid|task|choiceid|choiceset|set|situation|scenario|question|obs|trial)(id|nr|no)?$/,
  );
  const alternative = guess(columns, /^(alt|alternative|option|concept|profile)(id|nr|no)?$/);
  const available = guess(columns, /^(av|avail|available|availability)$/);
  const usable = columns.filter(
    (column) =>
      ![subject, chosen, task, alternative, available].includes(column) &&
      !column.incomplete &&
      column.levels.length > 1 &&
      (column.numeric || column.levels.length <= MOST_LEVELS),
  );
  const wide = alternative ? {} : wideAttributes(usable, chosen.levels);
  const roles: Record<string, unknown> = { subject: subject.name, chosen: chosen.name };
  let layout: string[];
  let random: string[];
  if (alternative) {
    Object.assign(roles, {
      task: needed(task, 'task', table).name,
      alternative: alternative.name,
      available: available?.name,
    });
    layout = ['layout: long # one row for each alternative of a task'];
    random = usable
      .filter((column) => variesWithin(column, [subject, task!]))
      .map(({ name }) => name);
  } else if (Object.keys(wide).length) {
    const availability = Object.keys(wide).find((stem) => /^av(ail\w*)?$/i.test(stem));
    if (availability) roles.available = wide[availability];
    random = Object.keys(wide).filter((stem) => stem !== availability);
    layout = [
      'layout: wide # one row a task',
      'attributes:',
      ...random.map((stem) => `  ${inline(stem)}: ${inline(wide[stem])}`),
    ];
  } else if (isYesNo(chosen) && !(task && variesWithin(chosen, [subject, task]))) {
    layout = [
      'layout: binary # each row is a yes/no choice; if rows are alternatives, see docs/choice.md',
    ];
    random = [
      'constant',
      ...usable.filter((column) => variesWithin(column, [subject])).map(({ name }) => name),
    ];
  } else {
    throw new InputError(
      `${table.source}: its layout is not clear. A long file needs a column named "alternative", and ` +
        `a wide one needs columns whose names end in ${listNames(chosen.levels)}. See docs/choice.md.`,
    );
  }
  const unused = usable.map(({ name }) => name).filter((name) => !random.includes(name));
  return [
    ...layout,
    `columns: ${inline(roles)}`,
    '',
    `random: ${inline(random)} # coefficients that vary between subjects`,
    'fixed: [] # move here those that are the same for everyone',
    ...(unused.length && alternative
      ? [`# Constant within every task, and so left out: ${listNames(unused)}.`]
      : []),
    ...(alternative
      ? [
          `# constants: ${inline({ reference: alternative.levels[0] })} # one for each other alternative`,
        ]
      : []),
    '# correlated: true # lets the random coefficients covary',
    '',
    '# The evidence depends on the priors. By default each mean is normal with sd 10.',
    `# priors: ${inline({ beta: { [random.at(-1) ?? 'price']: { mean: 0, sd: 2 } } })}`,
  ];
}
