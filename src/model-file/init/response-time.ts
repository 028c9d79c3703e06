import { levelKey } from '../../data/factor.js';
import { listNames } from '../../data/names.js';
import { numbersOrNaN } from '../../data/numbers.js';
import { sameSplit } from '../../data/order.js';
import type { Table } from '../../data/table.js';
import { spellName } from '../formula/parse.js';
import { looksLikeMilliseconds } from '../../likelihoods/trials/observations.js';
import { guess, guessSubject, inline, needed, type Profile } from './columns.js';

const MOST_LEVELS = 8;

export const guessTime = (columns: Profile[]): Profile | undefined =>
  guess(
    columns.filter(({ numeric }) => numeric),
    /^(rts?|(response|resp|reaction|decision)times?|latency)(s|secs?|seconds|ms|msec)?$/,
    /^(key)?resp\w*rt$/,
  );

/** Each parameter's rule and meaning. `drift` says what tells the accumulators' drifts apart. */
function parametersOf(
  family: string,
  drift: string,
): [name: string, rule: string, meaning: string][] {
  const t0: [string, string, string] = ['t0', '~ 1', 'non-decision time'];
  if (family === 'lnr') {
    return [
      ['m', drift, 'mean of the log finishing time'],
      ['s', '~ 1', 'its standard deviation'],
      t0,
    ];
  }
  if (family === 'ddm') {
    return [
      ['v', drift, 'drift rate'],
      ['a', '~ 1', 'boundary separation'],
      ['z', '~ 1', 'starting point, as a share of a'],
      t0,
    ];
  }
  return [
    ['B', '~ 1', 'threshold, above the start-point range'],
    ...(family === 'lba' ? [['A', '~ 1', 'range of the start point'] as typeof t0] : []),
    ['v', drift, 'drift rate'],
    t0,
  ];
}

export function responseTimeLines(table: Table, columns: Profile[], family: string): string[] {
  const subject = needed(guessSubject(columns), 'subject', table);
  const rt = needed(guessTime(columns) ?? guess(columns, /^time$/), 'rt', table);
  const few = columns.filter(
    (column) =>
      column !== subject && column !== rt && column.levels.length <= 32 && column.levels.length > 0,
  );
  const accuracy = guess(few, /^(is)?(acc|accuracy|corr|correct|error|score)$/);
  const response = needed(
    guess(few, /^(r|resp|responses?|choice|answer|decision)$/, /^(key|button)|^resp/) ?? accuracy,
    'response',
    table,
  );
  const answers = response.levels.map(levelKey);
  const matches = ({ levels }: Profile): boolean =>
    levels.every((level) => answers.includes(levelKey(level)));
  const named = few.filter((column) => column !== response && column !== accuracy);
  const stimulusNames = [/^(s|stim|stimulus|target)$|^corr(ect)?(resp|ans|key)/, /stim|target/];
  const stimulus =
    response === accuracy ? undefined : guess(named.filter(matches), ...stimulusNames);
  const factors = named.filter(
    (column) =>
      column !== stimulus &&
      column.levels.length > 1 &&
      column.levels.length <= MOST_LEVELS &&
      !sameSplit(column.cells, response.cells),
  );

  const times = numbersOrNaN(table, rt.name);
  const milliseconds = looksLikeMilliseconds(times.filter((time) => time > 0));
  const roles = { subject, rt, response, ...(stimulus && { stimulus }) };
  const keep: Record<string, unknown> = {};
  for (const { name, incomplete } of Object.values(roles))
    if (incomplete) keep[name] = { not: ['NA'] };
  if (times.some((time) => !(time > 0))) keep[rt.name] = { min: milliseconds ? 1 : 0.001 };
  const range = milliseconds ? { min: 180, max: 3000 } : { min: 0.18, max: 3 };

  const byStimulus = stimulus ? `~ ${spellName(stimulus.name)}` : '~ 1';
  const drift = family === 'ddm' ? byStimulus : stimulus ? '~ match' : '~ accumulator';
  const parameters = parametersOf(family, drift);
  const example = guess(factors, /cond|emph|instr/) ?? factors[0];
  return [
    `columns: ${inline(Object.fromEntries(Object.entries(roles).map(([role, { name }]) => [role, name])))}`,
    `# The responses are ${listNames(response.levels)}.`,
    ...(stimulus || response === accuracy
      ? []
      : ['# No column seems to hold the correct response. Name one as stimulus to use match.']),
    ...(milliseconds ? ['rtUnit: ms # the times look like milliseconds'] : []),
    Object.keys(keep).length
      ? `keep: ${inline(keep)} # drops rows with a missing value or no positive time`
      : `# keep: ${inline({ [rt.name]: range })} # selects rows`,
    '',
    '# "~ 1" is one value a subject, "~ name" is one for each level of a column, and a number is a constant.',
    ...factors.map(
      ({ name, levels }) => `#   ${listNames([name])} has the levels ${listNames(levels)}`,
    ),
    ...(example
      ? [`# For example, ${parameters[0][0]}: ~ ${listNames([spellName(example.name)])}`]
      : []),
    'parameters:',
    ...parameters.map(([name, rule, meaning]) => `  ${name}: ${inline(rule)} # ${meaning}`),
    '',
    "# The evidence depends on the priors. These are the defaults, on the effects' scales.",
    '# priors:',
    `#   mu: { ${parameters[0][0]}: { mean: 0, sd: 1 } }`,
    '#   covariance: { df: 2, scale: 1 }',
  ];
}
