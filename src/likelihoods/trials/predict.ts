/** The data's statistics beside those of data sets drawn from the posterior. */
import { isNumeric, numbersOrNaN } from '../../data/numbers.js';
import { byColumns, combine, quantile, rowsByCode } from '../../data/order.js';
import { findColumn, type Table } from '../../data/table.js';
import { InputError } from '../../errors.js';
import type { FitStatistic } from '../../model-file/model.js';
import type { Random } from '../../numerics/random.js';
import type { Generator } from './generator.js';
import { NO_RESPONSE, trialSimulators } from './simulate.js';
import { binned, cellStatistics, curves, displayCells, type Sample } from './statistics.js';
import type { Experiment, NamedFactor } from './variables.js';

const REPLICATES = 20;
/** Larger data are thinned to about this many trials a cell in each replicate. */
const CELL_TRIALS = 200;
const REPLICATE_TRIALS = { least: 800, most: 2400, withCurves: 8000 };
/** Fewer observed trials than this have no quantiles worth showing. */
const FEWEST_TIMES = 5;
/** A column with more numbers than this splits the predictions at its quartiles. */
const FEW_VALUES = 8;
const MOST_SPLITS = 200;

/** The columns under the model file's `split`, as factors. */
export function readSplit(
  table: Table,
  { lookup, subject }: Experiment,
  names: string[],
  subjectColumn: string,
  label: string,
): NamedFactor[] {
  const place = `${label}: split`;
  const factors = names.map((name): NamedFactor => {
    const column = findColumn(table, name);
    if (name === 'subject' || column === findColumn(table, subjectColumn))
      return { ...subject, name };
    const values = column !== undefined && isNumeric(table, name) ? numbersOrNaN(table, name) : [];
    const variable = lookup({ name, numeric: new Set(values).size > FEW_VALUES }, place);
    if (variable.codes && !variable.values) return { ...variable, codes: variable.codes };
    if (!values.length) throw new InputError(`${place}: ${name} is not a column of the data.`);
    const { codes, bins } = binned(values, 4);
    const short = (value: number): number => Number(value.toPrecision(3));
    return { name, codes, levels: bins.map((own) => `${short(own[0])} to ${short(own.at(-1)!)}`) };
  });
  const count = combine(factors, table.rows.length).examples.length;
  if (count <= MOST_SPLITS) return factors;
  throw new InputError(
    `${place} makes ${count} cells, and the limit is ${MOST_SPLITS}. Name fewer columns.`,
  );
}

/** Each subject's rows in an order that the file's own does not affect. */
function orderedRows({ experiment, design, columns }: Generator): number[] {
  const { subject, correct, rt } = experiment;
  const factors = [
    subject,
    { levels: design.conditions.examples.map(String), codes: design.conditions.codes },
  ];
  if (correct) factors.push({ ...experiment.response, codes: correct });
  const { codes, examples } = combine(factors, rt.length);
  const numeric = [
    ...Object.values(columns).map((values) =>
      values.map((value) => (Number.isNaN(value) ? -Number.MAX_VALUE : value)),
    ),
    ...design.variables.flatMap(({ covariate }) => (covariate ? [covariate] : [])),
  ];
  const groups = rowsByCode(codes, examples.length);
  if (numeric.length) groups.forEach((rows) => rows.sort(byColumns(numeric)));
  return groups.flat();
}

/** Data sets that each hold one in `step` of the rows, or of the sequences if there are any. */
function replicate(
  generator: Generator,
  draws: Float64Array[],
  step: number,
  random: Random,
): Sample[] {
  const { subject, scored } = generator.experiment;
  const size = generator.design.effects.length;
  const units = generator.sequences?.rows ?? orderedRows(generator).map((row) => [row]);
  const simulatorFor = trialSimulators(generator, random);
  return Array.from({ length: REPLICATES }, (_, r) => {
    const effects = draws[Math.floor((r * draws.length) / REPLICATES)];
    const sample: Sample = { rows: [], response: [], rt: [] };
    let current = -1;
    let simulate: ReturnType<typeof simulatorFor>;
    for (let at = random.uniform() * step; at < units.length; at += step) {
      for (const row of units[Math.floor(at)]) {
        const j = subject.codes[row];
        if (j !== current) simulate = simulatorFor(effects.subarray(j * size, (j + 1) * size));
        current = j;
        const record = simulate!(row);
        if (!record || record.rt === Infinity || !scored[row]) continue;
        sample.rows.push(row);
        sample.response.push(record.response);
        sample.rt.push(record.rt);
      }
    }
    return sample;
  });
}

export function predictTrials(
  generator: Generator,
  split: NamedFactor[],
  draws: Float64Array[],
  random: Random,
): FitStatistic[] {
  if (!draws.length) return [];
  const { response, rt, answered, scored } = generator.experiment;
  const cells = displayCells(generator, split);
  const tables = [cellStatistics(generator, cells), ...curves(generator, split)];
  const summarise = (sample: Sample, fewest = 1): number[] =>
    tables.flatMap(({ of }) => of(sample, fewest));
  const rows = [...scored.keys()].filter((row) => scored[row]);
  const given = rows.map((row) => (answered[row] ? response.codes[row] : NO_RESPONSE));
  const observed = summarise(
    { rows, response: given, rt: rows.map((row) => rt[row]) },
    FEWEST_TIMES,
  );

  const { least, most, withCurves } = REPLICATE_TRIALS;
  const wanted = Math.max(least, CELL_TRIALS * cells.levels.length);
  const kept = tables.length > 1 || split.length ? withCurves : Math.min(most, wanted);
  const step = Math.min(
    generator.sequences?.rows.length ?? Infinity,
    Math.max(1, rt.length / kept),
  );
  const samples = replicate(generator, draws, step, random);
  const replicates = samples.map((sample) => summarise(sample));

  // Thinning multiplies a statistic's sampling variance V by `step`. Its posterior variance is about
  // V at most, so a replicate has V (step + 1) where the whole data would have 2 V. The last term
  // is the error of the replicates' mean.
  const shrink = Math.min(1, Math.sqrt(2 / (step + 1) + 1 / REPLICATES));
  // The quantiles of a thinned replicate are biased towards the median, and those of the pool are not.
  const pooled = (key: keyof Sample): number[] => samples.flatMap((sample) => sample[key]);
  const centres =
    step > 2
      ? summarise({ rows: pooled('rows'), response: pooled('response'), rt: pooled('rt') })
      : undefined;
  return tables
    .flatMap(({ labels }) => labels)
    .flatMap((label, s): FitStatistic[] => {
      const predicted = Float64Array.from(replicates, (values) => values[s])
        .filter(Number.isFinite)
        .sort();
      if (2 * predicted.length < REPLICATES || Number.isNaN(observed[s])) return [];
      const own = predicted.reduce((total, x) => total + x) / predicted.length;
      const mean = centres?.[s] ?? own;
      // The k-th of n sorted values has k / (n + 1) of the distribution below it.
      const band = (p: number): number => {
        const rank = (p * (predicted.length + 1) - 1) / (predicted.length - 1);
        return mean + shrink * (quantile(predicted, Math.min(1, Math.max(0, rank))) - own);
      };
      return [
        { ...label, observed: observed[s], predicted: { mean, q05: band(0.05), q95: band(0.95) } },
      ];
    });
}
