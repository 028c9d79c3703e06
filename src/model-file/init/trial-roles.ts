/** Which columns of a response-time experiment hold its time, response, stimulus and accuracy. */
import { parseNumber } from '../../data/cells.js';
import { areSigned } from '../../data/codes.js';
import { levelKey, truthOf } from '../../data/factor.js';
import { LIMITS } from '../../data/limits.js';
import { sameSplit } from '../../data/order.js';
import type { Table } from '../../data/table.js';
import { guess, guessSubject, matching, needed, type Profile, screenOf } from './columns.js';

export interface TrialRoles {
  subject: Profile;
  rt: Profile;
  /** Missing where only the sign of the time says what the response was. */
  response?: Profile;
  stimulus?: Profile;
  accuracy?: Profile;
}

/** What programs write as the response of a trial that had none. */
export const NO_RESPONSE =
  /^(none|no[ _-]?(response|answer|key)|time[d ]*out|too ?slow|miss(ed)?)$/i;

/** Screens that take no response have times too, all alike, so the most varied column is taken. */
export const guessTime = (columns: Profile[]): Profile | undefined =>
  matching(
    columns.filter(({ numeric }) => numeric),
    /^(rts?|(response|resp|reaction|decision)times?|latency)(s|secs?|seconds|ms|msec)?$/,
    /^(key|go|trial|choice|target|probe|stim)\w*rt$(?<!start)|^resp\w*rt$(?<!start)/,
  ).sort((a, b) => b.levels.length - a.levels.length)[0];

export const guessDelay = (columns: Profile[]): Profile | undefined =>
  guess(columns, /^(ssd|stop(signal)?delay)(s|ms)?$/);

export const isSigned = ({ levels }: Profile): boolean =>
  areSigned(Float64Array.from(levels, parseNumber));

/** The column of the correct response: by its name, or because accuracy follows from it. */
function guessStimulus(
  columns: Profile[],
  response: Profile,
  accuracy?: Profile,
): Profile | undefined {
  const answers = response.levels.filter((level) => !NO_RESPONSE.test(level)).map(levelKey);
  const candidates = columns.filter(({ levels }) =>
    levels.every((level) => answers.includes(levelKey(level))),
  );
  const answered = [...response.cells.keys()].filter(
    (row) => response.cells[row] && accuracy?.cells[row],
  );
  const explainsAccuracy = ({ cells }: Profile): boolean =>
    sameSplit(
      answered.map((row) => levelKey(cells[row]) === levelKey(response.cells[row])),
      answered.map((row) => accuracy!.cells[row]),
    );
  const names = [
    /^(s|stim|stimulus|target|cresp|answer)$|^corr(ect)?(resp|ans|key)/,
    /stim|target/,
  ];
  return candidates.find(explainsAccuracy) ?? guess(candidates, ...names);
}

export function guessRoles(table: Table, columns: Profile[]): TrialRoles {
  const subject = needed(guessSubject(columns, table), 'subject', table);
  const rt = needed(guessTime(columns) ?? guess(columns, /^time$/), 'rt', table);
  const few = columns.filter(
    (column) => column !== subject && column !== rt && column.levels.length <= LIMITS.responses,
  );
  const near = few.filter((column) => screenOf(column) === screenOf(rt));
  const nearest = (...patterns: RegExp[]): Profile | undefined =>
    guess(near, ...patterns) ?? guess(few, ...patterns);
  const accuracy = nearest(/^(is)?(acc|accuracy|corr|correct|error|score)$/);
  const response =
    nearest(
      /^(r|resp|responses?|choice|decision|keys?|keypress(ed)?)$/,
      /^answer$/,
      /^(key|button)|^resp/,
    ) ?? accuracy;
  if (!response && isSigned(rt)) return { subject, rt };
  const roles = { subject, rt, response: needed(response, 'response', table), accuracy };
  if (response === accuracy) return roles;
  // A column named "correct" holds the correct response unless its values are yes and no.
  const isYesNo = accuracy?.levels.every((level) => truthOf(level) !== undefined);
  const others = few.filter((column) => column !== response && (column !== accuracy || !isYesNo));
  return { ...roles, stimulus: guessStimulus(others, roles.response, accuracy) };
}
