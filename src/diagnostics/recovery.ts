/** What simulated data sets, each with a known true model, say about a comparison of models. */

export interface JudgedSet {
  /** The index of the model that made the data. */
  truth: number;
  /** [models]: their posterior probabilities under equal prior odds. */
  probabilities: ArrayLike<number>;
}

export interface Calibration {
  /** Of the first model's posterior probability, over all sets. */
  mean: number;
  /** The share of the sets that the first model made. */
  expected: number;
  standardError: number;
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

/** [true model][winner]: the share of the true model's sets in which each model is the most probable. */
export function confusionOf(sets: JudgedSet[], models: number): number[][] {
  const wins = Array.from({ length: models }, () => new Array<number>(models).fill(0));
  for (const { truth, probabilities } of sets) {
    const all = Array.from(probabilities);
    wins[truth][all.indexOf(Math.max(...all))]++;
  }
  return wins.map((row) => row.map((count) => count / Math.max(1, sum(row))));
}

function weightedVariance(values: number[], weights: number[]): number {
  const total = sum(weights);
  if (total === 0) return 0;
  const mean = sum(values.map((value, i) => weights[i] * value)) / total;
  return sum(values.map((value, i) => weights[i] * (value - mean) ** 2)) / total;
}

/**
 * Over data from the priors, a model's posterior probability averages its prior probability.
 * Each model makes a fixed number of sets, so only the variance within a true model
 * counts. Where mistakes are rare, a model's own sets may hold none and show too little of it. So it
 * is also estimated from all sets, weighted by that model's probability, and the larger is taken.
 * The error is at least what one set can change.
 */
export function calibrationOf(sets: JudgedSet[], models: number): Calibration {
  const first = sets.map(({ probabilities }) => probabilities[0]);
  const madeBy = (model: number): number[] => sets.map(({ truth }) => Number(truth === model));
  const probabilityOf = (model: number): number[] => sets.map((set) => set.probabilities[model]);
  const variances = [madeBy, probabilityOf].map((weightsOf) =>
    sum(
      Array.from({ length: models }, (_, model) => {
        const count = sum(madeBy(model));
        return (weightedVariance(first, weightsOf(model)) * count ** 2) / Math.max(1, count - 1);
      }),
    ),
  );
  return {
    mean: sum(first) / sets.length,
    expected: sum(madeBy(0)) / sets.length,
    standardError: Math.sqrt(Math.max(...variances, 1)) / sets.length,
  };
}

/** The share of sets whose central 90% posterior interval holds the truth, from its ranks. */
export const coverageOf = (ranks: number[]): number =>
  ranks.filter((rank) => rank >= 0.05 && rank <= 0.95).length / ranks.length;
