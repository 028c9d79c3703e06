/** Response shares and quantiles of the times by cell, pooled over subjects: data and predictions. */
import type { Factor } from '../../data/factor.js';
import { byColumns, combine, quantile, rowsByCode } from '../../data/order.js';
import type { Random } from '../../numerics/random.js';
import type { FitStatistic } from '../../model-file/model.js';
import { cellLabel } from './describe.js';
import { type Generator, trialSimulator } from './simulate.js';

const QUANTILES = [0.1, 0.3, 0.5, 0.7, 0.9];
const STATISTICS = ['share', ...QUANTILES.map((p) => `q${Math.round(100 * p)}`)];
const MAX_CELLS = 24;
const REPLICATES = 20;
/** Larger data are thinned to about this many trials a cell in each replicate. */
const CELL_TRIALS = 200;
const REPLICATE_TRIALS = { least: 800, most: 2400 };
/** Fewer observed trials than this have no quantiles worth showing. */
const FEWEST_TIMES = 5;

/** The formulas' factors, for as long as their combinations are few enough to look at. */
function displayCells({ design }: Generator, rows: number): Factor {
  const factors: (Factor & { name: string })[] = [];
  let count = 1;
  for (const { name, levels, codes } of design.variables) {
    if (!codes || count * levels.length > MAX_CELLS) continue;
    factors.push({ name, levels, codes });
    count *= levels.length;
  }
  const { codes, examples } = combine(factors, rows);
  return { codes, levels: examples.map((row) => cellLabel(factors, row)) };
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
    ...columns,
    ...design.variables.flatMap(({ covariate }) => (covariate ? [covariate] : [])),
  ];
  const groups = rowsByCode(codes, examples.length);
  if (numeric.length) groups.forEach((rows) => rows.sort(byColumns(numeric)));
  const ordered: number[] = [];
  for (const rows of groups) for (let i = 0; i < rows.length; i++) ordered.push(rows[i]);
  return ordered;
}

/** [cells × outcomes, statistics], from the times of each cell and outcome. */
function summarise(times: number[][], outcomes: number): number[][] {
  return times.map((own, i) => {
    const cell = times.slice(i - (i % outcomes), i - (i % outcomes) + outcomes);
    const sorted = new Float64Array(own).sort();
    const share = own.length / cell.reduce((total, { length }) => total + length, 0);
    return [share, ...QUANTILES.map((p) => quantile(sorted, p))];
  });
}

export function predictTrials(
  generator: Generator,
  draws: Float64Array[],
  random: Random,
): FitStatistic[] {
  if (!draws.length) return [];
  const { subject, response, correct, rt } = generator.experiment;
  const size = generator.design.effects.length;
  const cells = displayCells(generator, rt.length);
  const outcomes = correct ? ['correct', 'error'] : response.levels;
  const empty = (): number[][] =>
    Array.from({ length: cells.levels.length * outcomes.length }, () => []);
  const binOf = (row: number, given: number): number =>
    cells.codes[row] * outcomes.length + (correct ? Number(given !== correct[row]) : given);

  const observed = empty();
  for (let row = 0; row < rt.length; row++) observed[binOf(row, response.codes[row])].push(rt[row]);

  const rows = orderedRows(generator);
  const { least, most } = REPLICATE_TRIALS;
  const kept = Math.min(most, Math.max(least, CELL_TRIALS * cells.levels.length));
  const step = Math.max(1, rows.length / kept);
  const pooled = empty();
  const replicates = Array.from({ length: REPLICATES }, (_, r) => {
    const effects = draws[Math.floor((r * draws.length) / REPLICATES)];
    const times = empty();
    let current = -1;
    let simulate: ReturnType<typeof trialSimulator>;
    for (let at = random.uniform() * step; at < rows.length; at += step) {
      const row = rows[Math.floor(at)];
      const j = subject.codes[row];
      if (j !== current)
        simulate = trialSimulator(generator, effects.subarray(j * size, (j + 1) * size), random);
      current = j;
      const outcome = simulate!(row);
      if (outcome && outcome.rt < Infinity) times[binOf(row, outcome.response)].push(outcome.rt);
    }
    times.forEach((own, bin) => pooled[bin].push(...own));
    return summarise(times, outcomes.length);
  });

  // Thinning multiplies a statistic's sampling variance V by `step`. Its posterior variance is about
  // V at most, so a replicate has V (step + 1) where the whole data would have 2 V. The last term
  // is the error of the replicates' mean.
  const shrink = Math.min(1, Math.sqrt(2 / (step + 1) + 1 / REPLICATES));
  // The quantiles of a thinned replicate are biased towards the median, and those of the pool are not.
  const centres = step > 2 ? summarise(pooled, outcomes.length) : undefined;
  return summarise(observed, outcomes.length).flatMap((values, bin) =>
    values.flatMap((value, s): FitStatistic[] => {
      const predicted = Float64Array.from(replicates, (replicate) => replicate[bin][s])
        .filter(Number.isFinite)
        .sort();
      if (2 * predicted.length < REPLICATES || (s > 0 && observed[bin].length < FEWEST_TIMES))
        return [];
      const own = predicted.reduce((total, x) => total + x) / predicted.length;
      const mean = centres?.[bin][s] ?? own;
      // The k-th of n sorted values has k / (n + 1) of the distribution below it.
      const band = (p: number): number => {
        const rank = (p * (predicted.length + 1) - 1) / (predicted.length - 1);
        return mean + shrink * (quantile(predicted, Math.min(1, Math.max(0, rank))) - own);
      };
      return [
        {
          cell: cells.levels[Math.floor(bin / outcomes.length)],
          outcome: outcomes[bin % outcomes.length],
          statistic: STATISTICS[s],
          observed: value,
          predicted: { mean, q05: band(0.05), q95: band(0.95) },
        },
      ];
    }),
  );
}
