/** The lines of a drafted choice model, in the layout that the file seems to have. */
import { truthOf } from '../../data/factor.js';
import { expressionName as term, listNames } from '../../data/names.js';
import type { Table } from '../../data/table.js';
import { InputError } from '../../errors.js';
import {
  guess,
  guessSubject,
  isComplete,
  needed,
  type Profile,
  recordsAnswer,
  variesWithin,
} from './columns.js';
import { derived, freeName, inline, type Preparation } from './lines.js';
import { AVAILABILITY, codedAttributes, namedAttributes } from './wide.js';

const MOST_LEVELS = 12;

interface ChoiceFile {
  table: Table;
  preparation: Preparation;
  subject?: Profile;
  task?: Profile;
  chosen: Profile;
  /** The columns that have no role. */
  others: Profile[];
}

interface Layout {
  lines: string[];
  roles: Record<string, unknown>;
  terms: string[];
  /** The columns that record the answer. */
  answers: Profile[];
  /** The line about the alternatives' constants. */
  constants?: string;
}

const isYesNo = ({ levels }: Profile): boolean =>
  levels.every((level) => truthOf(level) !== undefined);

const isAttribute = ({ numeric, levels }: Profile): boolean =>
  levels.length > 1 && (numeric || levels.length <= MOST_LEVELS);

export const guessChosen = (columns: Profile[]): Profile | undefined =>
  guess(
    columns,
    /^(is)?(chosen|choice|chose|choose|selected|picked)$/,
    /^(y|mode|response|resp|decision|answer)$/,
  ) ??
  guess(columns.filter(isYesNo), /^(gambled?|accept(ed)?|buy|bought|purchased?|risky|chose\w+)$/);

function longLayout(file: ChoiceFile, alternative: Profile): Layout {
  const { table, preparation, subject, chosen, others } = file;
  const task = needed(file.task, 'task', table);
  const groups = subject ? [subject, task] : [task];
  const available = guess(others, /^(av|avail|available|availability)$/);
  // Some files repeat the chosen alternative's name on each row of its task.
  const namesChoice = isComplete(chosen) && !variesWithin(chosen, groups);
  const picked = chosen.cells.map((cell, row) =>
    String(namesChoice ? cell === alternative.cells[row] : truthOf(cell)),
  );
  const isOffered = (row: number): boolean => !available || !!truthOf(available.cells[row]);
  const varying = others.filter(
    (column) => column !== alternative && column !== available && variesWithin(column, groups),
  );
  const answers = varying.filter((column) => recordsAnswer(column, picked));
  const attributes = varying.filter((column) => isAttribute(column) && !answers.includes(column));
  const described = new Set(
    alternative.cells.filter((_, row) => attributes.some(({ cells }) => cells[row])),
  );
  const hasOptOut = described.size < alternative.levels.length;
  const usable = attributes.filter(({ cells }) =>
    cells.every((cell, row) => cell || !isOffered(row) || !described.has(alternative.cells[row])),
  );
  const constants = `constants: ${inline({ reference: alternative.levels[0] })} # one for each other alternative`;
  return {
    lines: ['layout: long # one row for each alternative of a task'],
    roles: {
      chosen: namesChoice
        ? derived(table, preparation, 'picked', `${term(chosen.name)} == ${term(alternative.name)}`)
        : chosen.name,
      task: task.name,
      alternative: alternative.name,
      available: available?.name,
    },
    // Sawtooth saves the numbers of an attribute's levels, which are not amounts.
    terms: usable.map(({ name }) => (/^att ?\d+ - /i.test(name) ? `factor(${name})` : name)),
    answers,
    constants: hasOptOut ? constants : `# ${constants}`,
  };
}

function wideLayout({ table, preparation, chosen, others }: ChoiceFile): Layout | undefined {
  const roles: Record<string, unknown> = { chosen: chosen.name };
  const lines = ['layout: wide # one row a task'];
  let attributes = namedAttributes(others, chosen.levels);
  const codes = new Map(chosen.levels.map((level) => [level, level]));
  const coded = !attributes.size && chosen.numeric && codedAttributes(others, chosen.levels);
  if (coded) {
    const first = coded.alternatives.length === Number(chosen.levels.at(-1)) ? 1 : 0;
    const levels = Object.fromEntries(coded.alternatives.map((name, i) => [name, first + i]));
    coded.alternatives.forEach((name) => codes.set(name, String(levels[name])));
    attributes = coded.attributes;
    roles.chosen = freeName(table, 'picked');
    lines.push(
      `factors: ${inline({ [String(roles.chosen)]: { from: chosen.name, levels } })} # a guess`,
    );
    if (first && chosen.levels.includes('0')) preparation.keep[chosen.name] = { not: [0] };
    preparation.doubts.push(
      `The codes in ${chosen.name} are taken in the order of the columns: ${inline(levels)}. ` +
        'Nothing in the file confirms that, so check it under factors.',
    );
  } else if (!attributes.size) return undefined;
  const named = new Set([...attributes.values()].flatMap((own) => [...own.keys()]));
  if (!coded && named.size < chosen.levels.length) {
    lines.push(`alternatives: ${inline(chosen.levels)} # some have no attributes`);
  }
  const [terms, answers]: [string[], Profile[]] = [[], []];
  lines.push('attributes:');
  for (const [attribute, own] of attributes) {
    const names = Object.fromEntries(
      [...own].map(([alternative, { name }]) => [alternative, name]),
    );
    const records = ([alternative, column]: [string, Profile]): boolean =>
      recordsAnswer(
        column,
        chosen.cells.map((cell) => String(cell === codes.get(alternative))),
      );
    if (AVAILABILITY.test(attribute)) roles.available = names;
    else if ([...own].some(records)) answers.push(...own.values());
    else if ([...own.values()].some(isAttribute)) {
      terms.push(attribute);
      lines.push(`  ${inline(attribute)}: ${inline(names)}`);
    }
  }
  const constants = `constants: ${inline({ reference: [...named][0] })} # one for each other alternative`;
  const isLabelled = coded || named.size < chosen.levels.length;
  return { lines, roles, terms, answers, constants: isLabelled ? constants : `# ${constants}` };
}

function binaryLayout({ subject, task, chosen, others }: ChoiceFile): Layout | undefined {
  if (!isYesNo(chosen) || (subject && task && variesWithin(chosen, [subject, task])))
    return undefined;
  const answers = others.filter((column) => recordsAnswer(column, chosen.cells));
  const usable = others
    .filter((column) => isComplete(column) && isAttribute(column) && !answers.includes(column))
    .filter((column) => !subject || variesWithin(column, [subject]));
  return {
    lines: [
      'layout: binary # each row is a yes/no choice; if rows are alternatives, see docs/choice.md',
    ],
    roles: { chosen: chosen.name },
    terms: ['constant', ...usable.map(({ name }) => name)],
    answers,
  };
}

export function choiceLines(table: Table, columns: Profile[], preparation: Preparation): string[] {
  const subject = guessSubject(columns, table);
  const chosen = needed(guessChosen(columns), 'chosen', table);
  const task = guess(
    columns,
    /^(chid|task|choiceid|choiceset|set|situation|scenario|question|obs|trial)(id|nr|no|num|number)?$/,
  );
  const alternative = guess(columns, /^(alt|alternative|option|concept|profile)(id|nr|no)?$/);
  const others = columns.filter((column) => ![subject, chosen, task].includes(column));
  const file = { table, preparation, subject, task, chosen, others };
  const layout = alternative
    ? longLayout(file, alternative)
    : (wideLayout(file) ?? binaryLayout(file));
  if (!layout) {
    throw new InputError(
      `${table.source}: its layout is not clear. A long file needs a column named "alternative", and ` +
        `a wide one needs columns whose names end in ${listNames(chosen.levels)}. See docs/choice.md.`,
    );
  }
  if (!alternative && !isComplete(chosen)) {
    const { not = [] } = (preparation.keep[chosen.name] ?? {}) as { not?: number[] };
    preparation.keep[chosen.name] = { not: [...not, 'NA'] };
  }
  if (!subject) {
    preparation.doubts.push(
      'No column seems to name the subjects, so each task is taken for another person. If people ' +
        'answered more than once, name their column as columns.subject.',
    );
  }
  const { terms, answers, constants } = layout;
  const mentions = JSON.stringify(layout.lines) + JSON.stringify([layout.roles, terms]);
  const unused = others.filter(
    (column) => !answers.includes(column) && !mentions.includes(column.name),
  );
  const comment = (start: string, list: Profile[]): string[] =>
    list.length ? [`# ${start}: ${listNames(list.map(({ name }) => name))}.`] : [];
  return [
    ...layout.lines,
    `columns: ${inline({ subject: subject?.name ?? 'none', ...layout.roles })}`,
    '',
    `random: ${inline(subject ? terms : [])} # coefficients that vary between subjects`,
    `fixed: ${inline(subject ? [] : terms)} # those that are the same for everyone`,
    ...comment('Left out, since they seem to record the answer', answers),
    ...comment('Not used', unused),
    ...(constants ? [constants] : []),
    '# correlated: true # lets the random coefficients covary',
    '',
    '# The evidence depends on the priors. By default each mean is normal with sd 10.',
    `# priors: ${inline({ beta: { [terms.at(-1)?.replace(/^factor\((.*)\)$/, '$1') ?? 'price']: { mean: 0, sd: 2 } } })}`,
  ];
}
