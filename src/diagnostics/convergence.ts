/** Split R-hat and the bulk effective size, both on rank-normalised draws. */
import { normalQuantile } from '../../kernels/expression/scalar.js';

export interface Convergence {
  /** The larger of the values for location and for spread. Near 1 once the chains agree. */
  rHat: number;
  effectiveSampleSize: number;
}

const meanOf = (values: ArrayLike<number>): number =>
  Float64Array.from(values).reduce((sum, value) => sum + value, 0) / values.length;

/** Each value's normal score among all of them. Ties share their mean rank. */
function normalScores(values: Float64Array): Float64Array {
  const order = Int32Array.from(values.keys()).sort((a, b) => values[a] - values[b]);
  const scores = new Float64Array(values.length);
  for (let first = 0, end = 0; first < order.length; first = end) {
    do end++;
    while (end < order.length && values[order[end]] === values[order[first]]);
    const score = normalQuantile(((first + end + 1) / 2 - 3 / 8) / (order.length + 1 / 4));
    for (let i = first; i < end; i++) scores[order[i]] = score;
  }
  return scores;
}

interface Variances {
  within: number;
  /** The estimate of the posterior variance that counts the differences between chains too. */
  total: number;
  autocovariance(lag: number): number;
}

/** For values [chains, length]. */
function variances(values: Float64Array, length: number): Variances {
  const means = Float64Array.from({ length: values.length / length }, (_, chain) =>
    meanOf(values.subarray(chain * length, (chain + 1) * length)),
  );
  const centred = values.map((value, i) => value - means[Math.floor(i / length)]);
  const autocovariance = (lag: number): number => {
    let sum = 0;
    for (let start = 0; start < centred.length; start += length) {
      for (let i = start + lag; i < start + length; i++) sum += centred[i] * centred[i - lag];
    }
    return sum / centred.length;
  };
  const grand = meanOf(means);
  const between = means.reduce((sum, mean) => sum + (mean - grand) ** 2, 0) / (means.length - 1);
  const spread = autocovariance(0);
  return { within: (spread * length) / (length - 1), total: spread + between, autocovariance };
}

/** Geyer's initial monotone sequence: pairs of autocorrelations, for as long as they are positive. */
function autocorrelationTime({ within, total, autocovariance }: Variances, length: number): number {
  const correlation = (lag: number): number =>
    lag === 0 ? 1 : 1 - (within - autocovariance(lag)) / total;
  let time = -1;
  for (let lag = 0, last = Infinity; lag + 1 < length; lag += 2) {
    last = Math.min(last, correlation(lag) + correlation(lag + 1));
    if (!(last > 0)) break;
    time += 2 * last;
  }
  return time;
}

/** For one quantity's chains, all of the same length and at least 4 long. */
export function convergence(chains: ArrayLike<number>[]): Convergence {
  const half = Math.floor(chains[0].length / 2);
  const halves = new Float64Array(2 * half * chains.length);
  chains.forEach((chain, c) =>
    halves.set(Float64Array.from(chain).subarray(chain.length - 2 * half), 2 * half * c),
  );
  const median = halves.slice().sort()[halves.length / 2];
  const location = variances(normalScores(halves), half);
  if (!(location.within > 1e-20)) return { rHat: Infinity, effectiveSampleSize: 0 };
  const spread = variances(normalScores(halves.map((value) => Math.abs(value - median))), half);
  const time = Math.max(autocorrelationTime(location, half), 1 / Math.log10(halves.length));
  return {
    rHat: Math.sqrt(Math.max(location.total / location.within, spread.total / spread.within || 0)),
    effectiveSampleSize: halves.length / time,
  };
}

export interface ChainSummary extends Convergence {
  mean: number;
  sd: number;
  /** The Monte Carlo error of the mean. */
  standardError: number;
  q05: number;
  q95: number;
}

/** For values [chains, draws]. */
export function summariseChains(values: Float64Array, chains: number): ChainSummary {
  const length = values.length / chains;
  const mean = meanOf(values);
  const sd = Math.sqrt(meanOf(values.map((value) => (value - mean) ** 2)));
  const sorted = values.slice().sort();
  const { rHat, effectiveSampleSize } = convergence(
    Array.from({ length: chains }, (_, c) => values.subarray(c * length, (c + 1) * length)),
  );
  return {
    mean,
    sd,
    standardError: sd / Math.sqrt(effectiveSampleSize),
    q05: sorted[Math.floor(0.05 * sorted.length)],
    q95: sorted[Math.floor(0.95 * sorted.length)],
    rHat,
    effectiveSampleSize,
  };
}

/** Names the worst parameter by each measure, if it is past its limit. */
export function convergenceWarnings(posterior: Record<string, Convergence>): string[] {
  const names = Object.keys(posterior);
  const worst = (badness: (entry: Convergence) => number): string =>
    names.reduce((a, b) => (badness(posterior[b]) > badness(posterior[a]) ? b : a));
  const apart = worst((entry) => entry.rHat);
  const slow = worst((entry) => -entry.effectiveSampleSize);
  const warnings: string[] = [];
  if (!(posterior[apart].rHat <= 1.05)) {
    warnings.push(
      `The R-hat of ${apart} is ${posterior[apart].rHat.toFixed(2)}, over 1.05: the chains do ` +
        'not agree yet. Raise --burn-in and --draws.',
    );
  }
  if (!(posterior[slow].effectiveSampleSize >= 100)) {
    warnings.push(
      `The effective size of ${slow} is ${Math.floor(posterior[slow].effectiveSampleSize)}, ` +
        'under 100: its summaries are rough. Raise --draws.',
    );
  }
  return warnings;
}
