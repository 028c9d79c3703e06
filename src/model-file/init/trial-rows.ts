/** What a draft does with rows that lack a response: most are omissions, and some are no trials. */
import { expressionName as term, listNames, quote } from '../../data/names.js';
import { numbersOrNaN } from '../../data/numbers.js';
import type { Table } from '../../data/table.js';
import { looksLikeMilliseconds } from '../../likelihoods/trials/observations.js';
import { guess, isComplete, matching, type Profile } from './columns.js';
import { derived, inline, type Preparation } from './lines.js';
import { guessDelay, isSigned, NO_RESPONSE, type TrialRoles } from './trial-roles.js';

export interface TrialRows {
  /** The model file's `columns`, some of which may be derived. */
  columns: Record<string, string>;
  responses: string[];
  milliseconds: boolean;
  /** The rows that the draft keeps. */
  kept: number[];
  /** The lines that say how rows without a response count. */
  lines: string[];
}

const NO_GO = /^no[ _-]?go$/i;

const levelsOn = ({ cells }: Profile, rows: number[]): Set<string> =>
  new Set(rows.map((row) => cells[row]));

/**
 * Gorilla, jsPsych and PsychoPy also save a row for each fixation and instruction. Such a row has no
 * response, and either lacks the subject or the stimulus, or is of a kind that never has a response.
 */
function selectTrials(
  columns: Profile[],
  { subject, stimulus }: TrialRoles,
  answered: boolean[],
  { keep }: Preparation,
): number[] {
  let rows = [...answered.keys()];
  const drop = (column: Profile, levels: string[]): void => {
    if (!levels.length) return;
    keep[column.name] = { not: levels.map((level) => level || 'NA') };
    rows = rows.filter((row) => !levels.includes(column.cells[row]));
  };
  for (const column of [subject, stimulus]) if (column && !isComplete(column)) drop(column, ['']);
  const kinds =
    /^((zone|trial|event|row|component)(type|name|part|code)|screen(name)?|display|task|procedure)$/;
  for (const column of matching(columns, kinds).filter(({ numeric }) => !numeric)) {
    const withResponse = levelsOn(
      column,
      rows.filter((row) => answered[row]),
    );
    const isTrial = (level: string): boolean =>
      withResponse.has(level) || /stop|no.?go|time.?(limit|d?.?out)/i.test(level);
    drop(
      column,
      [...levelsOn(column, rows)].filter((level) => !isTrial(level)),
    );
  }
  return rows;
}

/** The column of delays, blank on the trials that have no stop signal. */
function delayColumn(table: Table, columns: Profile[], preparation: Preparation): string {
  const delay = guessDelay(columns);
  if (!delay) return 'ssd';
  const rows = [...delay.cells.keys()];
  const isStop = (level: string): boolean => /^stop/i.test(level);
  const named = columns.find(({ levels }) => levels.length > 1 && levels.some(isStop));
  const kind = named ?? guess(columns, /^(is)?(stop|signal|stopsignal)(trial)?$/);
  const stop = named ? quote(named.levels.find(isStop)!) : '1';
  if (kind && delay.filled > rows.length / 2) {
    const text = `ifelse(${term(kind.name)} == ${stop}, ${term(delay.name)}, NA)`;
    return derived(table, preparation, 'delay', text);
  }
  // Most trials have no signal, so a value that most rows share is a code for that.
  const code = delay.levels.find(
    (level) => delay.cells.filter((cell) => cell === level).length > rows.length / 2,
  );
  if (code) preparation.missing[delay.name] = [code];
  return delay.name;
}

export function guessRows(
  table: Table,
  profiles: Profile[],
  roles: TrialRoles,
  preparation: Preparation,
  family: string,
): TrialRows {
  const { missing, keep, doubts } = preparation;
  const { subject, rt, response, stimulus } = roles;
  const signed = isSigned(rt);
  const times = numbersOrNaN(table, rt.name).map((time) => (signed ? Math.abs(time) : time));
  const codes = response?.levels.filter((level) => NO_RESPONSE.test(level)) ?? [];
  const given = (response ?? rt).cells.map((cell) => (codes.includes(cell) ? '' : cell));
  if (codes.length) missing[response!.name] = codes;
  const answered = given.map((cell, row) => !!cell && times[row] > 0);
  const trials = selectTrials(profiles, roles, answered, preparation);
  const timed = trials.filter((row) => answered[row]);
  const milliseconds = looksLikeMilliseconds(Float64Array.from(timed, (row) => times[row]));

  const columns: Record<string, string> = { subject: subject.name, rt: rt.name };
  let time = signed ? `abs(${term(rt.name)})` : term(rt.name);
  columns.response = response?.name ?? derived(table, preparation, 'upper', `${term(rt.name)} > 0`);
  const responses = response?.levels.filter((level) => !codes.includes(level)) ?? ['0', '1'];
  if (stimulus) columns.stimulus = stimulus.name;
  if (family === 'stop-signal') columns.ssd = delayColumn(table, profiles, preparation);
  else if (guessDelay(profiles)) {
    doubts.push(`The data have stop signals, which ${family} ignores. Use the family stop-signal.`);
  }

  // A response that has no time, or whose accuracy is all that was saved, may be a trial without one.
  const noGo = responses.find((level) => NO_GO.test(level));
  const untimed = trials.filter((row) => given[row] && !answered[row] && given[row] !== noGo);
  const silent = trials.filter((row) => !given[row] || given[row] === noGo);
  if (untimed.length && response && response === roles.accuracy && response.numeric) {
    const text = `ifelse(${term(rt.name)} > 0, ${term(response.name)}, NA)`;
    columns.response = derived(table, preparation, 'answer', text);
    silent.push(...untimed.splice(0));
  }
  if (untimed.length) {
    const test = `ifelse(missing(${time}), 0, ${time} > 0)`;
    const text = `missing(${term(columns.response)}) || ${test}`;
    keep[derived(table, preparation, 'usable', text)] = 1;
  }
  // Programs save 0, a code or the deadline as the time of a trial without a response.
  if (silent.some((row) => rt.cells[row])) {
    const lacks = noGo
      ? `${term(columns.response)} == ${quote(noGo)}`
      : `missing(${term(columns.response)})`;
    time = `ifelse(${lacks}, NA, ${time})`;
  }
  if (time !== term(rt.name)) columns.rt = derived(table, preparation, 'time', time);

  const lines: string[] = [];
  const withheld = noGo ?? (silent.length && responses.length === 1 ? 'nogo' : undefined);
  if (withheld) {
    if (!noGo) responses.unshift(withheld);
    lines.push(`withheld: ${inline(withheld)} # the response that has no time`);
  } else if (silent.length && family !== 'stop-signal') {
    const slowest = timed.reduce((most, row) => Math.max(most, times[row]), 0);
    const step = milliseconds ? 100 : 0.1;
    const deadline = Number((Math.ceil(slowest / step) * step).toFixed(1));
    lines.push(`deadline: ${deadline} # a guess from the slowest response; give the task's own`);
    doubts.push(
      `${silent.length} of the ${trials.length} trials have no ${listNames([columns.response])}, and ` +
        `count as omissions. The deadline of ${deadline} is a guess: replace it with the task's.`,
    );
  }
  return { columns, responses, milliseconds, kept: trials, lines };
}
