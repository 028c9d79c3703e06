/**
 * Σ as its log SDs and the atanh of its partial correlations. A few choices say little of a subject's
 * tastes, and an SD that may be near 0 then leaves these correlations to their prior, with no funnel.
 *
 * With the effects in a given order, write their correlations as Wᵀ W, with W lower triangular. Each column has
 * length 1, and from its last row upwards each entry takes the tanh of its coordinate times the length that is left.
 */
import { abs, exp, type Expr, lift, log, sqrt, sum } from '../../../kernels/expression/expr.js';
import { logistic, softplus } from '../../../kernels/expression/functions.js';
import {
  dot,
  solveLower,
  type Triangle,
  withReciprocals,
} from '../../../kernels/expression/matrix.js';
import { cholesky } from '../../numerics/linear.js';
import type { CovarianceCoordinates } from '../covariance.js';

const logCosh = (z: Expr): Expr => sum([abs(z), softplus(abs(z).mul(-2)), -Math.LN2]);
const tanh = (z: Expr): Expr => logistic(z.mul(2)).mul(2).sub(1);

/**
 * The lower triangle whose columns have the same products as these, by Gram–Schmidt from the last. A Cholesky
 * factor of those products would lose twice as many digits where a correlation is near 1.
 */
function triangulated(columns: Expr[][]): Triangle {
  const rest = [...columns];
  const lower: Triangle = [];
  for (let i = rest.length - 1; i >= 0; i--) {
    const length = sqrt(dot(rest[i], rest[i]));
    const unit = rest[i].map((entry) => entry.div(length));
    lower[i] = [...rest.slice(0, i).map((column) => dot(unit, column)), length];
    for (let k = 0; k < i; k++)
      rest[k] = rest[k].map((entry, d) => entry.sub(unit[d].mul(lower[i][k])));
  }
  return lower;
}

/** Of `size` effects, the first are one block of `plain` and are taken in this `order`. Each other is its own. */
export function correlationCoordinates(
  plain: CovarianceCoordinates,
  size: number,
  order: number[],
): CovarianceCoordinates {
  const together = order.length;
  const pairAt = (i: number, k: number): number => size + (i * (i - 1)) / 2 + k;
  const effects = [...Array(size).keys()];
  const effectAt = (k: number): number => order[k] ?? k;

  /** W for the effects in their own order, and the log Jacobian up to the factor of Σ⁻¹, were the SDs 1. */
  function traceBlock(x: Expr[]): { lower: Triangle; logJacobian: Expr } {
    const columns: Expr[][] = [];
    const terms: Expr[] = [];
    order.forEach((effect, k) => {
      const column = (columns[effect] = order.map(() => lift(0)));
      let logLength = lift(0);
      for (let i = together - 1; i > k; i--) {
        const z = x[pairAt(i, k)];
        column[i] = exp(logLength).mul(tanh(z));
        terms.push(logLength, logCosh(z).mul(-2));
        logLength = logLength.sub(logCosh(z));
      }
      column[k] = exp(logLength);
      // To the column's diagonal entry, and then to the block's inverse.
      terms.push(logLength.mul(k - 2 - 2 * together));
    });
    const lower = triangulated(columns);
    const toFactor = lower.map((row, k) => log(row[k]).mul(together - k));
    return { lower, logJacobian: sum([...terms, ...toFactor]) };
  }

  return {
    ...plain,

    trace(x) {
      const { lower, logJacobian } = traceBlock(x);
      const block = withReciprocals(lower);
      const inverse = order.map((_, k) =>
        solveLower(
          block,
          order.map((_, i) => lift(Number(i === k))),
        ),
      );
      const factor = effects.map((i) =>
        effects
          .slice(0, i + 1)
          .map((k) => exp(x[i].neg()).mul(i < together ? inverse[k][i] : Number(i === k))),
      );
      const ofSds = effects.map((i) => x[i].mul(i < together ? -1 - i : -1));
      return { factor, logPrior: sum([plain.traceFactorPrior(factor), logJacobian, ...ofSds]) };
    },

    toCovariance(x) {
      const lower = new Float64Array(size * size);
      for (const k of effects) {
        let length = Math.exp(x[effectAt(k)]);
        for (let i = together - 1; i > k; i--) {
          lower[i * size + effectAt(k)] = length * Math.tanh(x[pairAt(i, k)]);
          length /= Math.cosh(x[pairAt(i, k)]);
        }
        lower[k * size + effectAt(k)] = length;
      }
      return lower.map((_, at) =>
        effects.reduce(
          (total, i) =>
            total + lower[i * size + Math.floor(at / size)] * lower[i * size + (at % size)],
          0,
        ),
      );
    },

    fromCovariance(covariance) {
      const x = new Float64Array(plain.dimension);
      const ordered = covariance.map(
        (_, at) => covariance[effectAt(Math.floor(at / size)) * size + effectAt(at % size)],
      );
      // Reversing the effects' order turns Cholesky's factor into Wᵀ.
      const upper = cholesky(ordered.reverse(), size)?.reverse();
      if (!upper) return x.fill(NaN);
      for (const k of effects) {
        let length = upper[k * size + k];
        for (let i = k + 1; i < together; i++) {
          x[pairAt(i, k)] = Math.asinh(upper[k * size + i] / length);
          length = Math.hypot(length, upper[k * size + i]);
        }
        x[effectAt(k)] = Math.log(length);
      }
      return x;
    },
  };
}
