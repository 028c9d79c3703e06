/** The names that formulas know in a response-time model. */
import type { Factor } from '../../data/factor.js';
import { listNames } from '../../data/names.js';
import { combine } from '../../data/order.js';
import { findColumn, originOf, type Table } from '../../data/table.js';
import { InputError } from '../../errors.js';
import type { TrialFamily } from '../families/family.js';
import {
  type Lookup,
  type Situation,
  tableLookup,
  type Variable,
} from '../../model-file/formula/variables.js';
import type { ResponseTimeKeys } from './keys.js';
import { completeResponses, type Outcomes, recode, type Roles } from './observations.js';

export const PER_ACCUMULATOR = ['accumulator', 'match'];
const BUILT_IN = [...PER_ACCUMULATOR, 'observedResponse'];

export type NamedFactor = Factor & { name: string };

/** The combinations of the factors that occur, each named by its levels. */
export function cellFactor(factors: NamedFactor[], rows: number): Factor {
  const { codes, examples } = combine(factors, rows);
  const label = (row: number): string =>
    factors.map((own) => `${own.name} ${own.levels[own.codes[row]]}`).join(', ') || 'all trials';
  return { codes, levels: examples.map(label) };
}

/** The learnt value is a covariate in no column of the table. */
export const isLearnt = ({ column }: Variable): boolean => column === -1;

export interface Experiment extends Outcomes {
  /** [rows]: the correct response, if the stimulus column says which it is. */
  correct?: Int32Array;
  lookup: Lookup;
  /** The names that only the parameters' formulas know, and only under learning. */
  learnt?: Record<'value' | 'surprise', Variable>;
}

function noMatch(stimulus: Factor | undefined, response: Factor, place: string): InputError {
  if (!stimulus) {
    return new InputError(
      `${place}: match needs the column that holds the correct response. Name it as columns.stimulus.`,
    );
  }
  return new InputError(
    `${place}: match compares the stimulus with each response, but the stimulus levels are ` +
      `${listNames(stimulus.levels)} and the response levels are ${listNames(response.levels)}. ` +
      'Recode the stimulus under factors and name that factor as columns.stimulus, or list a ' +
      'response that was never given under responses.',
  );
}

export function readExperiment(
  table: Table,
  outcomes: Outcomes,
  roles: Roles,
  keys: ResponseTimeKeys,
  family: TrialFamily,
  label: string,
): Experiment {
  const reserved = [...BUILT_IN, ...(keys.learning ? ['value', 'surprise'] : [])].find(
    (name) => keys.factors?.[name],
  );
  if (reserved)
    throw new InputError(`${label}: factors.${reserved} has a built-in name. Rename it.`);
  const fromTable = tableLookup(table, BUILT_IN);
  const refusals = new Map([
    [
      originOf(table, roles.response),
      "the response. Write accumulator for a value that differs between the responses' accumulators",
    ],
    [findColumn(table, roles.rt ?? ''), 'the response time, which the model is to explain'],
    [
      findColumn(table, keys.learning?.feedback ?? ''),
      'the feedback, which comes after the response',
    ],
    [findColumn(table, roles.subject), 'the subject, and every effect varies by subject already'],
  ]);
  refusals.delete(undefined);
  const column: Lookup = (atom, place) => {
    const { name } = atom;
    const isRole = Object.hasOwn(roles, name) && !keys.factors?.[name];
    const own = isRole && findColumn(table, name) === undefined ? roles[name] : name;
    const variable = fromTable({ ...atom, name: own }, place);
    // A factor that regroups the subjects is a between-subject column.
    const refusal = refusals.get(variable.column);
    if (
      !refusal ||
      (keys.factors?.[name] && variable.column === findColumn(table, roles.subject))
    ) {
      return variable;
    }
    throw new InputError(`${place}: ${name} is ${refusal}.`);
  };

  const stimulus = (roles.stimulus &&
    column({ name: roles.stimulus, numeric: false }, `${label}: columns.stimulus`)) as
    Factor | undefined;
  const response = completeResponses(outcomes.response, keys.responses, stimulus, label);
  const { levels } = response;
  if (family.kind === 'boundaries' && levels.length !== 2) {
    throw new InputError(
      `${label}: ${family.name} has two boundaries, but the responses are ${listNames(levels)}. ` +
        'Select two with keep.',
    );
  }
  const correct = stimulus && recode(stimulus, levels)?.codes;
  const builtIn: Variable[] = [
    { name: 'accumulator', levels, levelAt: ({ accumulator }) => accumulator },
    { name: 'observedResponse', levels, levelAt: (situation) => situation.response },
    {
      name: 'match',
      levels: ['correct', 'error'],
      levelAt: ({ row, accumulator }) => Number(accumulator !== correct![row]),
    },
  ];
  const lookup: Lookup = (atom, place) => {
    const variable = builtIn.find(({ name }) => name === atom.name);
    if (!variable) return column(atom, place);
    if (atom.numeric) throw new InputError(`${place}: ${atom.name} is a factor, not a number.`);
    if (atom.name === 'match' && !correct) throw noMatch(stimulus, response, place);
    return variable;
  };
  // An omission then shares the cell of the commonest response, and adds no run of its own.
  const codes = response.codes.map((code, row) =>
    outcomes.answered[row] ? code : (correct?.[row] ?? 0),
  );
  const learnt = keys.learning && {
    value: {
      name: 'value',
      levels: [],
      levelAt: () => 0,
      covariate: outcomes.rt.map(() => 1),
      column: -1,
    },
    surprise: {
      name: 'surprise',
      levels: ['positive', 'negative'],
      levelAt: ({ surprise = 0 }: Situation) => surprise,
    },
  };
  return { ...outcomes, response: { levels, codes }, correct, lookup, learnt };
}
