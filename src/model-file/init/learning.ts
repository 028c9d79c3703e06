/** The lines of a draft for a task in which people learn from feedback. */
import { parseNumber } from '../../data/cells.js';
import { levelKey } from '../../data/factor.js';
import { listNames } from '../../data/names.js';
import type { Table } from '../../data/table.js';
import { guessChosen } from './choice.js';
import { guess, guessSubject, isComplete, needed, type Profile, variesWithin } from './columns.js';
import { inline, type Preparation } from './lines.js';
import { guessTime } from './trial-roles.js';

const varied = (columns: Profile[]): Profile[] =>
  columns.filter(({ numeric, levels }) => numeric && levels.length > 1);

/** What was earned. A gamble has an `outcome` too, so that name needs a task with no attributes. */
export function guessFeedback(columns: Profile[]): Profile | undefined {
  const isDescribed = guess(columns, /^(gain|loss|cert|prob\w*|amount\w*|delay\w*|price|cost)$/);
  return guess(
    varied(columns),
    /^(feedback|rewards?|reinforcement)$/,
    ...(isDescribed ? [] : [/^(outcome|payoff)$/]),
  );
}

/** Feedback that only says whether the response was right is usual in tasks with nothing to learn. */
export function onlyMarks(feedback: Profile, response: Profile, stimulus?: Profile): boolean {
  const given = response.cells.map((cell) => cell && levelKey(cell));
  const cells = stimulus
    ? given.map((key, row) => key && String(key === levelKey(stimulus.cells[row])))
    : given;
  return !variesWithin(feedback, [{ cells }]);
}

/** The key `learning`, and a doubt about the parts of it that the file cannot confirm. */
export function learningLine(
  columns: Profile[],
  subject: Profile,
  feedback: Profile,
  { doubts }: Preparation,
): string {
  const within = columns.filter((column) => isComplete(column) && variesWithin(column, [subject]));
  const by = [
    guess(within, /^(game|block|session|run)(id|nr|no|num|number)?$/),
    guess(within, /^(splitby|(stim\w*)?pair|cue|context)(id)?$/, /^(type|cond|condition)$/),
  ].filter((column) => column !== undefined);
  const order = guess(varied(within), /^trials?(id|nr|no|num|number|index|n)?$/);
  const amounts = feedback.levels.map(parseNumber).sort((a, b) => a - b);
  const stated = guess(columns, /^qinit$/)?.levels ?? [];
  const initial =
    stated.length === 1
      ? parseNumber(stated[0])
      : Number(((amounts[0] + amounts.at(-1)!) / 2).toPrecision(3));
  const names = by.map(({ name }) => name);
  doubts.push(
    `People are taken to learn from ${feedback.name}, ` +
      (by.length ? `anew for each ${listNames(names)}` : 'in one sequence each') +
      `, with values that start at ${initial}. Check that under learning.`,
  );
  const keys = { feedback: feedback.name, by: by.length ? names : undefined, order: order?.name };
  return `learning: ${inline({ ...keys, initial })} # see docs/learning.md`;
}

/** The parameter that follows the learnt values, and its prior, which is wide on their scale. */
export function learningPrior(parameter: string, feedback: Profile): string[] {
  const amounts = feedback.levels.map(parseNumber).sort((a, b) => a - b);
  const sd = Number((3 / (amounts.at(-1)! - amounts[0])).toPrecision(2));
  return [
    `# The evidence depends on the priors. This one suits the range of ${feedback.name}.`,
    `priors: ${inline({ mu: { [`${parameter}[value]`]: { mean: 0, sd } } })}`,
  ];
}

/** A learner's choices, without their times. */
export function softmaxLines(table: Table, columns: Profile[], preparation: Preparation): string[] {
  const subject = needed(guessSubject(columns, table), 'subject', table);
  const response = needed(
    guessChosen(columns) ?? guess(columns, /^(action|arm|deck|keys?)$/),
    'response',
    table,
  );
  const feedback = needed(guessFeedback(columns), 'feedback', table);
  return [
    `columns: ${inline({ subject: subject.name, response: response.name })}`,
    `# The responses are ${listNames(response.levels)}.`,
    ...(guessTime(columns) ? ['# The times are not used. The family ddm explains them too.'] : []),
    learningLine(columns, subject, feedback, preparation),
    '',
    'parameters:',
    '  u: ~ 0 + numeric(value) # how strongly choices follow the values: the inverse temperature',
    '  rate: ~ 1 # learning rate; "~ surprise" gives one for good news and one for bad',
    '',
    ...learningPrior('u', feedback),
  ];
}
