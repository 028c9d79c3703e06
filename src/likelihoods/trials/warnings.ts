/** What is legal in response-time data and designs, but is seldom meant. */
import { parseNumber } from '../../data/cells.js';
import type { Factor } from '../../data/factor.js';
import { listNames, quote } from '../../data/names.js';
import { combine, quantile, sameSplit } from '../../data/order.js';
import { placeOf, type Table } from '../../data/table.js';
import type { Variable } from '../../model-file/formula/variables.js';
import type { Design } from './design.js';
import type { Generator } from './generator.js';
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
  if (!early.includes(true)) return [];
  const rows: number[] = [];
  for (let row = 0; row < rt.length; row++) {
    const j = subject.codes[row];
    if (!early[j] || rt[row] !== times[j][0]) continue;
    rows.push(row);
    early[j] = false;
  }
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

/** A deadline or a delay in another unit than the times would give a wrong likelihood in silence. */
export function scaleWarnings({ experiment, deadline, family, columns }: Generator): string[] {
  const largest = (values: Float64Array): number =>
    values.reduce((most, value) => (value > most ? value : most), 0);
  const slowest = largest(experiment.rt);
  const delays = (family.delays ?? []).map((name) => [name, columns[name]] as const);
  return [...delays, ...(deadline ? [['deadline', deadline] as const] : [])].flatMap(
    ([name, values]) => {
      const longest = largest(values);
      return longest > 50 * slowest || (longest > 0 && longest < slowest / 500)
        ? `The longest ${name} is ${longest} s, but the slowest response takes ${slowest} s. Check that ${name} has the unit of rt.`
        : [];
    },
  );
}

/** [rows]: 1 for a correct response. */
export const accuracyOf = ({ correct, response, answered }: Experiment): Int32Array | undefined =>
  correct?.map((code, row) => Number(answered[row] && code === response.codes[row]));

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

/** A typing slip or a code for "no answer" would quietly become one more accumulator. */
export function strayResponseWarnings(
  table: Table,
  { response, correct, answered }: Experiment,
): string[] {
  const { levels } = response;
  const codes = response.codes.map((code, row) => (answered[row] ? code : -1));
  if (levels.length < 3 || codes.length < ENOUGH_ROWS) return [];
  const counts = new Float64Array(levels.length);
  for (const code of codes) if (code >= 0) counts[code]++;
  const stimuli = new Set(correct);
  return levels.flatMap((level, code) =>
    stimuli.has(code) || (stimuli.size < 2 && counts[code] > Math.max(1, codes.length / 100))
      ? []
      : `${placeOf(table, codes.indexOf(code))}: the response ${quote(level)} is given on ` +
        `${counts[code]} of ${codes.length} rows${correct ? ' and is never correct' : ''}, yet it ` +
        'gets an accumulator of its own. If it is a slip or a missed trial, mend it or drop it ' +
        'with keep. If it is meant, list it under responses.',
  );
}

/** A column of many numbers is more often meant as a slope than as a factor. */
export function manyLevelWarnings(variables: Variable[]): string[] {
  return variables
    .filter(({ levels, values, codes }) => codes && !values && levels.length > 8)
    .filter(({ levels }) => !levels.map(parseNumber).some(Number.isNaN))
    .map(
      ({ name, levels }) =>
        `${name} is taken as a factor with ${levels.length} levels. For a slope, write numeric(${name}).`,
    );
}

/** Under `parameters`, such a column gives each subject effects that its data never inform. */
export function betweenSubjectWarnings(
  { subject, rt }: Experiment,
  { variables }: Design,
): string[] {
  const count = subject.levels.length;
  if (rt.length < 2 * count) return [];
  return variables
    .filter(({ levels, codes }) => codes && levels.length > 1)
    .filter(
      (variable) => combine([subject, variable as Factor], rt.length).examples.length === count,
    )
    .map(
      ({ name }) =>
        `${name} is constant within every subject, so under parameters it makes effects that a ` +
        "subject's data cannot tell apart. To let the group's mean depend on it, put it under groups.",
    );
}
