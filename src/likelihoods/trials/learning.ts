/** The delta rule's data: the feedback that was got, and what other responses would have got. */
import { levelIndex } from '../../data/factor.js';
import { listNames } from '../../data/names.js';
import { numbers, optionalNumbers } from '../../data/numbers.js';
import type { Table } from '../../data/table.js';
import { InputError } from '../../errors.js';
import type { ResponseTimeKeys } from './keys.js';
import type { Sequences } from './sequence.js';
import type { Experiment } from './variables.js';

export interface Learning {
  initial: number;
  /** [rows]: NaN where the row teaches nothing. */
  feedback: Float64Array;
  /** The feedbacks, all equally likely, that a response may get on a row in a simulation. */
  prospects(row: number, response: number): number[];
}

function readPayoffs(
  table: Table,
  payoffs: Record<string, string>,
  levels: string[],
  place: string,
): Learning['prospects'] {
  const columns: Float64Array[] = [];
  for (const [level, name] of Object.entries(payoffs)) {
    columns[levelIndex(levels, level, place)] = numbers(table, name, `learning.payoffs.${level}`);
  }
  const lacking = levels.filter((_, code) => !columns[code]);
  if (lacking.length)
    throw new InputError(`${place} needs a column for ${listNames(lacking)} too.`);
  return (row, response) => [columns[response][row]];
}

/** What the subject got for the response and level of `by`; else what all got, ever more widely. */
function observedProspects(
  feedback: Float64Array,
  { subject, response }: Experiment,
  { by, rows }: Sequences,
): Learning['prospects'] {
  const pools = new Map<string, number[]>();
  const keysOf = (row: number, given: number): string[] =>
    [[given, by.codes[row], subject.codes[row]], [given, by.codes[row]], [given], []].map(String);
  for (const row of rows.flat()) {
    if (Number.isNaN(feedback[row])) continue;
    for (const key of keysOf(row, response.codes[row])) {
      if (!pools.has(key)) pools.set(key, []);
      pools.get(key)!.push(feedback[row]);
    }
  }
  const bySequence = new Array<number[][]>(feedback.length);
  for (const own of rows) {
    const found = response.levels.map((_, given) =>
      pools.get(keysOf(own[0], given).find((key) => pools.has(key))!)!,
    );
    for (const row of own) bySequence[row] = found;
  }
  return (row, given) => bySequence[row][given];
}

export function readLearning(
  table: Table,
  experiment: Experiment,
  sequences: Sequences,
  { feedback: name, initial = 0, payoffs }: NonNullable<ResponseTimeKeys['learning']>,
  label: string,
): Learning {
  const feedback = optionalNumbers(table, name, 'learning.feedback').map((value, row) =>
    experiment.answered[row] ? value : NaN,
  );
  if (feedback.every(Number.isNaN)) {
    throw new InputError(
      `${label}: learning.feedback is ${name}, but no response has a value there.`,
    );
  }
  const prospects = payoffs
    ? readPayoffs(table, payoffs, experiment.response.levels, `${label}: learning.payoffs`)
    : observedProspects(feedback, experiment, sequences);
  return { initial, feedback, prospects };
}
