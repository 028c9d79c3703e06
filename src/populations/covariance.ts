/**
 * Unconstrained coordinates for a covariance matrix Σ with independent blocks, and their prior.
 *
 * In each block Σ⁻¹ = T R T, where R is a correlation matrix and T is diagonal. The coordinates are
 * the log of each 1 / T_dd, which is an effect's SD given the others, and the atanh of R's partial
 * correlations. Under the Huang–Wand prior these are all independent, and an SD near zero moves no
 * coordinate but its own.
 */
import {
  abs,
  exp,
  type Expr,
  lift,
  log,
  type Operand,
  select,
  sum,
} from '../../kernels/expression/expr.js';
import { softplus } from '../../kernels/expression/functions.js';
import type { Triangle } from '../../kernels/expression/matrix.js';
import { cholesky, inverseFromCholesky } from '../numerics/linear.js';
import { LOG_2PI, logGamma } from '../numerics/special.js';

/**
 * Effects with the Huang–Wand prior of `df` degrees of freedom. The SD of a block of one is then
 * half-t: half-Cauchy where `df` is 1, and half-normal where it is Infinity.
 */
export interface CovarianceBlock {
  /** In rising order. */
  members: number[];
  /** For each member. */
  scales: number[];
  df: number;
}

export interface CovarianceCoordinates {
  /** The members' log SDs come first, block by block, and then the correlations. */
  dimension: number;
  /** Effects in no block get a precision of 1, which the caller may replace. */
  trace(x: Expr[]): { factor: Triangle; logPrior: Expr };
  /** Σ, [size, size]. */
  toCovariance(x: Float64Array): Float64Array;
  fromCovariance(covariance: Float64Array): Float64Array;
}

/**
 * Further out, float32 could not factor Σ⁻¹. The prior is given no mass there, and has under e⁻⁸.
 */
const RANGE = { logSd: 28, correlation: 9 };

const logBeta = (a: number, b: number): number => logGamma(a) + logGamma(b) - logGamma(a + b);

/** The log density of x = log |t|, for a t with `df` degrees of freedom. */
export function logHalfStudent(x: Expr, df: number): Expr {
  if (df === Infinity) return sum([x, exp(x.mul(2)).mul(-0.5), Math.LN2 - LOG_2PI / 2]);
  const drop = softplus(x.mul(2).sub(Math.log(df))).mul(-(df + 1) / 2);
  return sum([x, drop, Math.LN2 - Math.log(df) / 2 - logBeta(0.5, df / 2)]);
}

const within = (x: Expr, range: number): Operand => select(abs(x).less(range), 0, -Infinity);

export function covarianceCoordinates(
  size: number,
  blocks: CovarianceBlock[],
): CovarianceCoordinates {
  const sdCount = blocks.reduce((count, { members }) => count + members.length, 0);
  let [sdAt, pairAt] = [0, sdCount];
  /** Each effect's row of U, with the positions of its coordinates. */
  const rows = blocks.flatMap(({ members, scales, df }) =>
    members.map((effect, i) => {
      const degrees = df + members.length - 1;
      const logScale = Math.log(scales[i]) + (df === Infinity ? 0 : Math.log(df / degrees) / 2);
      const pairs = members.slice(0, i).map((other) => ({ other, at: pairAt++ }));
      return { effect, degrees, logScale, at: sdAt++, pairs };
    }),
  );
  const dimension = pairAt;

  return {
    dimension,

    trace(x) {
      const factor: Triangle = Array.from({ length: size }, (_, i) =>
        Array.from({ length: i + 1 }, (_, k) => lift(Number(i === k))),
      );
      const terms = rows.flatMap(({ effect, degrees, logScale, at, pairs }) => {
        const standard = x[at].sub(logScale);
        let rest = exp(x[at].neg());
        const own = pairs.flatMap(({ other, at }, k) => {
          const growth = exp(x[at]);
          const shrinkage = lift(1).div(growth);
          const sech = lift(2).div(growth.add(shrinkage));
          factor[effect][other] = rest.mul(sech).mul(growth.sub(shrinkage).mul(0.5));
          rest = rest.mul(sech);
          // The partial correlation's square is Beta(½, power / 2).
          const power = degrees - k - 1;
          const logDensity = log(sech)
            .mul(power)
            .sub(logBeta(0.5, power / 2));
          return [logDensity, within(x[at], RANGE.correlation)];
        });
        factor[effect][effect] = rest;
        return [logHalfStudent(standard, degrees), within(standard, RANGE.logSd), ...own];
      });
      return { factor, logPrior: sum(terms) };
    },

    toCovariance(x) {
      const factor = new Float64Array(size * size).map((_, i) => Number(i % (size + 1) === 0));
      for (const { effect, at, pairs } of rows) {
        let rest = Math.exp(-x[at]);
        for (const pair of pairs) {
          factor[effect * size + pair.other] = rest * Math.tanh(x[pair.at]);
          rest /= Math.cosh(x[pair.at]);
        }
        factor[effect * size + effect] = rest;
      }
      return inverseFromCholesky(factor, size);
    },

    fromCovariance(covariance) {
      const x = new Float64Array(dimension);
      const lower = cholesky(covariance, size);
      const factor = lower && cholesky(inverseFromCholesky(lower, size), size);
      if (!factor) return x.fill(NaN);
      for (const { effect, at, pairs } of rows) {
        let rest = factor[effect * size + effect];
        for (const pair of pairs.toReversed()) {
          const entry = factor[effect * size + pair.other];
          x[pair.at] = Math.asinh(entry / rest);
          rest = Math.hypot(rest, entry);
        }
        x[at] = -Math.log(rest);
      }
      return x;
    },
  };
}
