/** What is legal in response-time data and designs, but is seldom meant. */
import { listNames, quote } from '../../data/names.js';
import { quantile, sameSplit } from '../../data/order.js';
import { placeOf, type Table } from '../../data/table.js';
import type { Design } from './design.js';
import { MILLISECOND_LOOK } from './observations.js';
import type { Experiment } from './variables.js';

/** Below this, two columns may agree by chance. */
const ENOUGH_ROWS = 30;

/** A subject's fastest trial bounds the non-decision time, however much of an outlier it is. */
export function fastTrialWarnings(
  table: Table,
  { subject, rt }: Experiment,
  times: Float64Array[],
  onset: string,
): string[] {
  const early = times.map((own) => own[0] < Math.max(0.1, quantile(own, 0.1) / 3));
  const rows: number[] = [];
  for (let row = 0; row < rt.length; row++) {
    const j = subject.codes[row];
    if (!early[j] || rt[row] !== times[j][0]) continue;
    rows.push(row);
    early[j] = false;
  }
  if (!rows.length) return [];
  const [first, ...others] = rows.sort((a, b) => rt[a] - rt[b]);
  const more = listNames(others.map((row) => String(table.rowNumbers[row])));
  return [
    `${placeOf(table, first)}: a time of ${rt[first]} s caps ${onset} of subject ` +
      `${quote(subject.levels[subject.codes[first]])} below it. ` +
      (more && `Other subjects have such a trial in row${others.length > 1 ? 's' : ''} ${more}. `) +
      'If it is an anticipation, drop it with keep or model it with contaminant.',
  ];
}

export function unitWarnings({ subject }: Experiment, times: Float64Array[]): string[] {
  const slow = subject.levels.filter((_, j) => quantile(times[j], 0.5) > MILLISECOND_LOOK);
  if (!slow.length) return [];
  return [
    `The median time is over ${MILLISECOND_LOOK} s for subject ${listNames(slow)}. ` +
      'Check that all times have the unit that rtUnit gives.',
  ];
}

/** [rows]: 1 for a correct response. */
export const accuracyOf = ({ correct, response }: Experiment): Int32Array | undefined =>
  correct?.map((code, row) => Number(code === response.codes[row]));

/** A column such as `correct` holds the outcome, and a formula that uses it sees the answer. */
export function leakWarnings(experiment: Experiment, { variables }: Design): string[] {
  const { response, rt } = experiment;
  const accuracy = accuracyOf(experiment);
  if (rt.length < ENOUGH_ROWS || accuracy?.every(Boolean)) return [];
  return variables
    .filter(
      ({ codes }) =>
        codes && [response.codes, accuracy].some((own) => own && sameSplit(codes, own)),
    )
    .map(
      ({ name }) =>
        `On every row, ${name} follows from the response. If it was recorded after the answer, a ` +
        'formula that uses it is not a probability density, and its evidence is not comparable. ' +
        'Use match or accumulator in its place.',
    );
}
