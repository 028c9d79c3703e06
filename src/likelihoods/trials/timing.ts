/** The limits that an experiment or its analyst put on response times. */
import { levelIndex } from '../../data/factor.js';
import { numbers } from '../../data/numbers.js';
import { placeOf, type Table } from '../../data/table.js';
import { InputError } from '../../errors.js';
import { NEVER, type TrialFamily } from '../families/family.js';
import type { ResponseTimeKeys } from './keys.js';
import { inSeconds, type Outcomes } from './observations.js';

/** All in seconds. */
export interface Timing {
  /** [rows] */
  deadline?: Float64Array;
  window?: { min: number; max: number };
  /** The position of the response that has no time. */
  withheld?: number;
}

/** Refuses the keys that do not go together, before any data are read. */
export function checkTiming(keys: ResponseTimeKeys, family: TrialFamily, label: string): void {
  const { window, withheld } = keys;
  const key = (['deadline', 'window', 'withheld'] as const).find(
    (name) => keys[name] !== undefined,
  );
  const faults: [unknown, string][] = [
    [
      key && family.kind === 'choice',
      `${family.name} has no times, so it cannot have ${key}. Remove it.`,
    ],
    [
      key && !family.logSurvivor,
      `${key} needs the chance that no response has come yet. Give ${family.name} a logSurvivor function.`,
    ],
    [
      withheld !== undefined && window,
      'a window drops every row without a time, and so every withheld response. Use deadline in its place.',
    ],
    [
      withheld !== undefined && family.omissions,
      `in ${family.name} a row without a time is an omission, so no response can be withheld. Remove withheld.`,
    ],
    [
      window && (window.min ?? 0) >= (window.max ?? Infinity),
      'window.min must be less than window.max.',
    ],
  ];
  const fault = faults.find(([found]) => found);
  if (fault) throw new InputError(`${label}: ${fault[1]}`);
}

function readDeadline(table: Table, keys: ResponseTimeKeys, rt: Float64Array): Float64Array {
  const { deadline, rtUnit } = keys;
  const given =
    typeof deadline === 'string' ? numbers(table, deadline, 'deadline') : rt.map(() => deadline!);
  const seconds = given.map((value) => inSeconds(value, rtUnit));
  const row = seconds.findIndex((value, i) => value <= 0 || rt[i] > value);
  if (row < 0) return seconds;
  throw new InputError(
    seconds[row] <= 0
      ? `${placeOf(table, row)}: the deadline in ${deadline} is ${given[row]}, but must be positive.`
      : `${placeOf(table, row)}: a time of ${rt[row]} s is past the deadline of ${seconds[row]} s. ` +
          'Give deadline in the unit of rt, or blank the time and the response of such rows.',
  );
}

export function readTiming(
  table: Table,
  keys: ResponseTimeKeys,
  { response, rt }: Outcomes,
  label: string,
): Timing {
  const { deadline, window, withheld, rtUnit } = keys;
  return {
    ...(deadline !== undefined && { deadline: readDeadline(table, keys, rt) }),
    ...(window && {
      window: {
        min: inSeconds(window.min ?? 0, rtUnit),
        max: window.max === undefined ? NEVER : inSeconds(window.max, rtUnit),
      },
    }),
    ...(withheld !== undefined && {
      withheld: levelIndex(response.levels, withheld, `${label}: withheld`),
    }),
  };
}
