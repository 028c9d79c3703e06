/**
 * Σ as its log SDs and the atanh of its partial correlations. A few choices say little of a subject's
 * tastes, and an SD that may be near 0 then leaves these correlations to their prior, with no funnel.
 *
 * Write Σ = Wᵀ W, with W lower triangular. Column k has the length σ_k, and from its last row upwards
 * each entry takes the tanh of its coordinate times the length that is left. W⁻¹ is the factor of Σ⁻¹.
 */
import { abs, exp, type Expr, lift, sum } from '../../../kernels/expression/expr.js';
import { logistic, softplus } from '../../../kernels/expression/functions.js';
import { solveLower, type Triangle, withReciprocals } from '../../../kernels/expression/matrix.js';
import { cholesky } from '../../numerics/linear.js';
import type { CovarianceCoordinates } from '../covariance.js';

const logCosh = (z: Expr): Expr => sum([abs(z), softplus(abs(z).mul(-2)), -Math.LN2]);
const tanh = (z: Expr): Expr => logistic(z.mul(2)).mul(2).sub(1);

/** The first `together` of `size` effects are one block of `plain`, and each other is its own. */
export function correlationCoordinates(
  plain: CovarianceCoordinates,
  size: number,
  together: number,
): CovarianceCoordinates {
  const pairAt = (i: number, k: number): number => size + (i * (i - 1)) / 2 + k;
  const effects = [...Array(size).keys()];

  return {
    ...plain,

    trace(x) {
      const lower: Triangle = effects.map((i) => Array(i + 1).fill(lift(0)));
      const logJacobians = effects.flatMap((k) => {
        const terms: Expr[] = [];
        let logLength = x[k];
        for (let i = together - 1; i > k; i--) {
          const z = x[pairAt(i, k)];
          lower[i][k] = exp(logLength).mul(tanh(z));
          terms.push(logLength, logCosh(z).mul(-2));
          logLength = logLength.sub(logCosh(z));
        }
        lower[k][k] = exp(logLength);
        // To the column's diagonal entry, and then to the block's inverse.
        return [...terms, x[k].mul(2), logLength.mul(-2 - (k < together ? together : 1))];
      });
      const columns = effects.map((k) =>
        solveLower(
          withReciprocals(lower),
          effects.map((i) => lift(Number(i === k))),
        ),
      );
      const factor = effects.map((i) => columns.slice(0, i + 1).map((column) => column[i]));
      return { factor, logPrior: sum([plain.traceFactorPrior(factor), ...logJacobians]) };
    },

    toCovariance(x) {
      const lower = new Float64Array(size * size);
      for (const k of effects) {
        let length = Math.exp(x[k]);
        for (let i = together - 1; i > k; i--) {
          lower[i * size + k] = length * Math.tanh(x[pairAt(i, k)]);
          length /= Math.cosh(x[pairAt(i, k)]);
        }
        lower[k * size + k] = length;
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
      // Reversing the effects' order turns Cholesky's factor into Wᵀ.
      const upper = cholesky(covariance.toReversed(), size)?.reverse();
      if (!upper) return x.fill(NaN);
      for (const k of effects) {
        let length = upper[k * size + k];
        for (let i = k + 1; i < together; i++) {
          x[pairAt(i, k)] = Math.asinh(upper[k * size + i] / length);
          length = Math.hypot(length, upper[k * size + i]);
        }
        x[k] = Math.log(length);
      }
      return x;
    },
  };
}
