/** The lines of a drafted model of response times. */
import { listNames } from '../../data/names.js';
import type { Table } from '../../data/table.js';
import { correctLast } from '../../likelihoods/trials/boundaries.js';
import { spellName } from '../formula/parse.js';
import { guess, type Profile, recordsAnswer, screenOf, variesWithin } from './columns.js';
import { guessFeedback, learningLine, learningPrior, onlyMarks } from './learning.js';
import { inline, type Preparation } from './lines.js';
import { guessDelay, guessRoles, type TrialRoles } from './trial-roles.js';
import { guessRows } from './trial-rows.js';

const MOST_LEVELS = 8;

/** Each parameter's rule and meaning. `drift` says what tells the accumulators' drifts apart. */
function parametersOf(
  family: string,
  drift: string,
): [name: string, rule: string, meaning: string][] {
  const t0: [string, string, string] = ['t0', '~ 1', 'non-decision time'];
  if (family === 'stop-signal') {
    return [
      ['mu', drift, "mean of the normal part of a go runner's time"],
      ['sigma', '~ 1', 'its standard deviation'],
      ['tau', '~ 1', 'mean of the exponential part'],
      ['muStop', '~ 1', 'the same three for the stop runner'],
      ['sigmaStop', '~ 1', 'its standard deviation'],
      ['tauStop', '~ 1', 'mean of its exponential part'],
      ['goFailure', '~ 1', 'the chance that no go runner starts'],
    ];
  }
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

/** The default priors centre every time on one second, which is far too slow for these runners. */
const STOP_PRIORS = [
  '# The evidence depends on the priors. These are on log seconds, and goFailure on the probit.',
  'priors:',
  '  mu:',
  ...Object.entries({
    mu: -0.7,
    sigma: -3,
    tau: -2.3,
    muStop: -1.7,
    sigmaStop: -3.5,
    tauStop: -3,
    goFailure: -2,
  }).map(([name, mean]) => `    ${name}: { mean: ${mean}, sd: 0.5 }`),
  '  covariance: { scale: 0.3 }',
];

const defaultPriors = (parameter: string): string[] => [
  "# The evidence depends on the priors. These are the defaults, on the effects' scales.",
  '# priors:',
  `#   mu: { ${parameter}: { mean: 0, sd: 1 } }`,
  '#   covariance: { df: 2, scale: 1 }',
];

/** The column that people learn from, if the task seems to be one of learning. */
export function teacherOf(
  columns: Profile[],
  { response, stimulus }: TrialRoles,
): Profile | undefined {
  const feedback = guessFeedback(columns);
  return feedback && response && !onlyMarks(feedback, response, stimulus) ? feedback : undefined;
}

/** The columns that a formula could use, as they are on the rows that are kept. */
function factorsOf(columns: Profile[], roles: TrialRoles, kept: number[]): Profile[] {
  const own = (column: Profile): Profile => {
    const cells = kept.map((row) => column.cells[row]);
    const present = new Set(cells);
    return { ...column, cells, levels: column.levels.filter((level) => present.has(level)) };
  };
  const [subject, answers] = [roles.subject, roles.response ?? roles.rt].map(own);
  const taken = [...Object.values(roles), guessDelay(columns)];
  const screen = screenOf(roles.rt);
  return columns
    .filter((column) => !taken.includes(column) && !(screen && screenOf(column) === screen))
    .map(own)
    .filter(({ cells, levels }) => levels.length <= MOST_LEVELS && !cells.includes(''))
    .filter((column) => variesWithin(column, [subject]) && !recordsAnswer(column, answers.cells));
}

export function responseTimeLines(
  table: Table,
  profiles: Profile[],
  preparation: Preparation,
  family: string,
): string[] {
  const roles = guessRoles(table, profiles);
  const { response, stimulus, accuracy } = roles;
  const rows = guessRows(table, profiles, roles, preparation, family);
  const { columns, responses, milliseconds } = rows;
  const factors = factorsOf(profiles, roles, rows.kept);
  const range = milliseconds ? { min: 180, max: 3000 } : { min: 0.18, max: 3 };
  const byStimulus = stimulus ? `~ ${spellName(stimulus.name)}` : '~ 1';
  const feedback = family === 'stop-signal' ? undefined : teacherOf(profiles, roles);
  const unlearnt = family === 'ddm' ? byStimulus : stimulus ? '~ match' : '~ accumulator';
  const learnt = `~ ${family === 'ddm' ? 0 : 1} + numeric(value)`;
  const parameters = parametersOf(family, feedback ? learnt : unlearnt);
  if (feedback) parameters.push(['rate', '~ 1', 'learning rate']);
  const example = guess(factors, /cond|emph|instr|diff/) ?? factors[0];
  // A column named "error" has 1 for the wrong answer.
  const ordered =
    /^(is.?)?error$/i.test(columns.response) && responses.length === 2 && response!.numeric
      ? responses.toReversed()
      : correctLast(responses);
  return [
    `columns: ${inline(columns)}`,
    // The draft invites a change of family, after which the order would matter.
    family === 'ddm' || ordered.join() !== responses.join()
      ? `responses: ${inline(ordered)} # for ddm: the lower boundary, then the upper, to which a positive drift leads`
      : `# The responses are ${listNames(responses)}.`,
    ...(stimulus || feedback || !response || response === accuracy
      ? []
      : ['# No column seems to hold the correct response. Name one as stimulus to use match.']),
    ...(milliseconds ? ['rtUnit: ms # the times look like milliseconds'] : []),
    ...rows.lines,
    ...(family === 'stop-signal' || rows.lines.length
      ? []
      : [`# window: ${inline(range)} # drops trials outside, and allows for that`]),
    ...(feedback ? [learningLine(profiles, roles.subject, feedback, preparation)] : []),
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
    ...(family === 'stop-signal'
      ? STOP_PRIORS
      : feedback
        ? learningPrior(family === 'lnr' ? 'm' : 'v', feedback)
        : defaultPriors(parameters[0][0])),
  ];
}
