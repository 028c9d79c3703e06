import { inverseFromCholesky, ridgedCholesky } from '../../numerics/linear.js';
import type { GroupPrior, Theta } from './prior.js';

/** What follows from a group prior's blocks and covariates, worked out once. */
export interface Structure {
  prior: GroupPrior;
  effects: number;
  subjects: number;
  /** The free entries of Σ, as [row, column] with column ≤ row. */
  pairs: [number, number][];
  /** [coefficients, coefficients]: Σ_j x_jq x_jr. */
  gram: Float64Array;
  /** The distinct columns of the covariates, each [subjects]. */
  columns: Float64Array[];
  /** [coefficients]: which of those columns each multiplies. */
  columnOf: number[];
}

const known = new WeakMap<GroupPrior, Structure>();

export function structureOf(prior: GroupPrior): Structure {
  if (!known.has(prior)) known.set(prior, analyse(prior));
  return known.get(prior)!;
}

function analyse(prior: GroupPrior): Structure {
  const count = prior.coefficients.length;
  const subjects = prior.covariates.length / count;
  const all = prior.coefficients.map((_, q) =>
    Float64Array.from({ length: subjects }, (_, j) => prior.covariates[j * count + q]),
  );
  const keys = all.map((column) => column.join());
  const distinct = [...new Set(keys)];
  return {
    prior,
    effects: prior.effects.length,
    subjects,
    pairs: prior.blocks.flatMap((block) =>
      block.flatMap((d, i) => block.slice(0, i + 1).map((k): [number, number] => [d, k])),
    ),
    gram: Float64Array.from(
      all.flatMap((a) => all.map((b) => a.reduce((sum, x, j) => sum + x * b[j], 0))),
    ),
    columns: distinct.map((key) => all[keys.indexOf(key)]),
    columnOf: keys.map((key) => distinct.indexOf(key)),
  };
}

/** The precision of the coefficients, given effects that vary with this precision around them. */
export function meanPrecision(
  { prior, gram, effects }: Structure,
  precision: Float64Array,
): Float64Array {
  const { coefficients } = prior;
  const count = coefficients.length;
  const out = new Float64Array(count * count);
  for (let q = 0; q < count; q++) {
    const row = coefficients[q].effect * effects;
    for (let r = 0; r < count; r++) {
      out[q * count + r] = gram[q * count + r] * precision[row + coefficients[r].effect];
    }
    out[q * count + q] += 1 / (coefficients[q].sd * coefficients[q].sd);
  }
  return out;
}

/** θ with the factors of Σ that every density needs. */
export interface Factored extends Theta {
  lower: Float64Array;
  precision: Float64Array;
}

export function factored({ mu, covariance }: Theta): Factored {
  const size = Math.round(Math.sqrt(covariance.length));
  const lower = ridgedCholesky(covariance, size);
  return { mu, covariance, lower, precision: inverseFromCholesky(lower, size) };
}
