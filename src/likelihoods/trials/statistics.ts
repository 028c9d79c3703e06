/** What the data and the model's predictions are compared on, pooled over subjects. */
import type { Factor } from '../../data/factor.js';
import { quantile } from '../../data/order.js';
import type { FitStatistic } from '../../model-file/model.js';
import type { Generator } from './generator.js';
import { NO_RESPONSE } from './simulate.js';
import { cellFactor, type NamedFactor } from './variables.js';

const QUANTILES = [0.1, 0.3, 0.5, 0.7, 0.9];
const STATISTICS = ['share', ...QUANTILES.map((p) => `q${Math.round(100 * p)}`)];
const MAX_CELLS = 24;
const MOST_CURVES = 6;
const CURVE_POINTS = 12;

/** Some trials, real or simulated. */
export interface Sample {
  rows: number[];
  response: number[];
  /** NaN where there is none. */
  rt: number[];
}

export interface Statistics {
  labels: Omit<FitStatistic, 'observed' | 'predicted'>[];
  /** One value for each label. It is NaN without trials, and a quantile with under `fewest` times. */
  of(sample: Sample, fewest: number): number[];
}

/** At most `count` bins of about equal numbers, with each bin's values. A NaN gets the code −1. */
export function binned(
  values: ArrayLike<number>,
  count: number,
): { codes: Int32Array; bins: number[][] } {
  const sorted = Float64Array.from(values)
    .filter((value) => !Number.isNaN(value))
    .sort();
  const few = new Set(sorted).size <= count;
  const bins: number[][] = [];
  const codeOf = new Map<number, number>();
  let last = -1;
  sorted.forEach((value, i) => {
    const bin = few ? i : Math.floor((i * count) / sorted.length);
    if (!codeOf.has(value) && bin > last) {
      bins.push([]);
      last = bin;
    }
    codeOf.set(value, bins.length - 1);
    bins.at(-1)!.push(value);
  });
  return { codes: Int32Array.from(values, (value) => codeOf.get(value) ?? -1), bins };
}

/** The user's own, then the signals, then the formulas' for as long as the cells stay few. */
export function displayCells(
  { family, design, columns, experiment }: Generator,
  split: NamedFactor[],
): Factor {
  const signals = (family.delays ?? [])
    .filter((name) => columns[name].some(Number.isNaN))
    .map((name) => ({
      name,
      levels: ['absent', 'present'],
      codes: Int32Array.from(columns[name], (value) => Number(!Number.isNaN(value))),
    }));
  const factors: NamedFactor[] = [...split, ...signals];
  let count = factors.reduce((product, { levels }) => product * levels.length, 1);
  for (const { name, levels, codes } of design.variables) {
    if (!codes || count * levels.length > MAX_CELLS || split.some((own) => own.name === name))
      continue;
    factors.push({ name, levels, codes });
    count *= levels.length;
  }
  return cellFactor(factors, experiment.rt.length);
}

/** Each outcome's share of a cell, and the quantiles of its times. */
export function cellStatistics(generator: Generator, cells: Factor): Statistics {
  const { experiment, family, deadline, window, withheld } = generator;
  const { response, correct } = experiment;
  const omits = (deadline || family.omissions) && !window && withheld === undefined;
  const outcomes = [
    ...(correct ? ['correct', 'error'] : response.levels),
    ...(omits ? ['no response'] : []),
  ];
  const outcomeOf = (row: number, given: number): number =>
    given === NO_RESPONSE ? outcomes.length - 1 : correct ? Number(given !== correct[row]) : given;
  return {
    labels: cells.levels.flatMap((cell) =>
      outcomes.flatMap((outcome) => STATISTICS.map((statistic) => ({ cell, outcome, statistic }))),
    ),
    of(sample, fewest) {
      const times = cells.levels.map(() => outcomes.map((): number[] => []));
      sample.rows.forEach((row, i) =>
        times[cells.codes[row]][outcomeOf(row, sample.response[i])].push(sample.rt[i]),
      );
      return times.flatMap((cell) => {
        const total = cell.reduce((count, { length }) => count + length, 0);
        return cell.flatMap((own) => {
          const sorted = Float64Array.from(own)
            .filter((time) => time > 0)
            .sort();
          const enough = sorted.length >= fewest;
          return [
            own.length / total,
            ...QUANTILES.map((p) => (enough ? quantile(sorted, p) : NaN)),
          ];
        });
      });
    },
  };
}

interface Curve {
  statistic: string;
  outcome: string;
  cells: Factor;
  /** The name of the horizontal axis, and each row's place on it. */
  along: string;
  places: ArrayLike<number>;
  counts(row: number, response: number): boolean;
}

/** The share of trials that count, at each point of a curve for each cell. */
function curveStatistics({ statistic, outcome, cells, along, places, counts }: Curve): Statistics {
  const { codes, bins } = binned(places, CURVE_POINTS);
  const middles = bins.map((own) => own.reduce((a, b) => a + b) / own.length);
  const labels = cells.levels.flatMap((cell) =>
    middles.map((value) => ({ cell, outcome, statistic, at: { name: along, value } })),
  );
  return {
    labels,
    of({ rows, response }) {
      const [hits, totals] = [0, 1].map(() => new Float64Array(labels.length));
      rows.forEach((row, i) => {
        if (codes[row] < 0) return;
        const point = cells.codes[row] * bins.length + codes[row];
        hits[point] += Number(counts(row, response[i]));
        totals[point]++;
      });
      return Array.from(hits, (count, point) => count / totals[point]);
    },
  };
}

/** [rows]: the response with the highest mean feedback in the row's sequence. */
function bestResponses({ sequences, learning, experiment }: Generator): Int32Array {
  const best = new Int32Array(experiment.rt.length);
  const mean = (values: number[]): number => values.reduce((a, b) => a + b) / values.length;
  for (const rows of sequences!.rows) {
    const worth = experiment.response.levels.map((_, given) =>
      mean(rows.map((row) => mean(learning!.prospects(row, given)))),
    );
    for (const row of rows) best[row] = worth.indexOf(Math.max(...worth));
  }
  return best;
}

/** Inhibition functions for a family with delays, and learning curves for a model with a state. */
export function curves(generator: Generator, split: NamedFactor[]): Statistics[] {
  const { family, columns, experiment, sequences, learning } = generator;
  const { correct, response, rt } = experiment;
  const cells = cellFactor(split, rt.length);
  const found = (family.omissions ? (family.delays ?? []) : []).map((name): Curve => ({
    statistic: 'inhibition',
    outcome: 'any response',
    cells,
    along: `${name} (s)`,
    places: columns[name],
    counts: (_, given) => given !== NO_RESPONSE,
  }));
  if (sequences) {
    const target = correct ?? (learning && bestResponses(generator));
    found.push({
      statistic: 'learning',
      outcome: correct ? 'correct' : learning ? 'best response' : response.levels.at(-1)!,
      cells: split.length || sequences.by.levels.length > MOST_CURVES ? cells : sequences.by,
      along: 'trial',
      places: sequences.position.map((place) => place + 1),
      counts: (row, given) => given === (target?.[row] ?? response.levels.length - 1),
    });
  }
  return found.map(curveStatistics);
}
