/**
 * Unconstrained coordinates for a covariance matrix Σ with independent blocks, and their prior.
 *
 * Write Σ⁻¹ = U Uᵀ, with U lower triangular. The coordinates are each −log U_dd, which is the log of an
 * SD given other effects, and each U_dk / (U_dd^ROW_POWER U_kk^COLUMN_POWER). With both powers 0, a
 * Wishart would be nearly normal in them, as the posterior is where the data pin the effects down. An
 * effect whose SD may be near 0 stretches its whole row instead, which a row power of 1 would undo.
 */
import { abs, exp, type Expr, lift, log, select, sum } from '../../kernels/expression/expr.js';
import { softplus } from '../../kernels/expression/functions.js';
import { cholesky as traceCholesky, type Triangle } from '../../kernels/expression/matrix.js';
import { cholesky, fromCholesky, inverseFromCholesky } from '../numerics/linear.js';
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
  /** The log prior density of the entries of U that the blocks leave free. */
  traceFactorPrior(factor: Triangle): Expr;
  /** Σ, [size, size]. */
  toCovariance(x: Float64Array): Float64Array;
  fromCovariance(covariance: Float64Array): Float64Array;
}

/** A block of several effects, as other coordinates for it need to know it. */
export interface CorrelatedBlock {
  size: number;
  /** In θ: of its log SDs, and then of its pairs row by row. */
  positions: number[];
  /** Its coordinates where Σ⁻¹ = S⁻¹ shape S⁻¹, and the log of 2^size |∂coordinates / ∂Σ⁻¹|. */
  trace(logScales: Expr[], shape: Triangle): { coordinates: Expr[]; logJacobian: Expr };
  /** Σ⁻¹ */
  precision(theta: Float64Array): Float64Array;
}

/** A normal fitted about best with these, on funnels and well-identified effects alike. */
const ROW_POWER = 0.7;
const COLUMN_POWER = 0.3;

const stretch = (x: Float64Array, row: number, column: number): number =>
  Math.exp(-ROW_POWER * x[row] - COLUMN_POWER * x[column]);

/** With a log SD further from its scale, Σ⁻¹ would leave float32. The prior has e⁻²⁸ of its mass there. */
const LOG_RANGE = 28;

/** 0 for the log of an SD over its scale that is in range, and −∞ for any other. */
export const logInRange = (x: Expr): Expr => select(abs(x).less(LOG_RANGE), 0, -Infinity);

const logBeta = (a: number, b: number): number => logGamma(a) + logGamma(b) - logGamma(a + b);

/** The log density of x = log |t|, for a t with `df` degrees of freedom. */
export function logHalfStudent(x: Expr, df: number): Expr {
  if (df === Infinity) return sum([x, exp(x.mul(2)).mul(-0.5), Math.LN2 - LOG_2PI / 2]);
  const drop = softplus(x.mul(2).sub(Math.log(df))).mul(-(df + 1) / 2);
  return sum([x, drop, Math.LN2 - Math.log(df) / 2 - logBeta(0.5, df / 2)]);
}

function correlatedBlock(size: number, positions: number[]): CorrelatedBlock {
  return {
    size,
    positions,
    trace(logScales, shape) {
      const { lower } = traceCholesky(shape);
      const logSds = lower.map((row, d) => logScales[d].sub(log(row[d])));
      const pairs = lower.flatMap((row, d) => {
        const along = exp(logSds[d].mul(ROW_POWER).sub(logScales[d]));
        return row
          .slice(0, d)
          .map((entry, k) => entry.mul(along).mul(exp(logSds[k].mul(COLUMN_POWER))));
      });
      const powers = logSds.map((logSd, k) =>
        logSd.mul(size - k + 1 + ROW_POWER * k + COLUMN_POWER * (size - 1 - k)),
      );
      return { coordinates: [...logSds, ...pairs], logJacobian: sum(powers) };
    },
    precision(theta) {
      const x = Float64Array.from(positions, (at) => theta[at]);
      const factor = new Float64Array(size * size);
      for (let d = 0, at = size; d < size; d++) {
        for (let k = 0; k < d; k++) factor[d * size + k] = x[at++] * stretch(x, d, k);
        factor[d * size + d] = Math.exp(-x[d]);
      }
      return fromCholesky(factor, size);
    },
  };
}

/** `correlated` takes the position in θ at which these coordinates start. */
export function covarianceCoordinates(
  size: number,
  blocks: CovarianceBlock[],
): CovarianceCoordinates & { correlated(first: number): CorrelatedBlock[] } {
  const sdCount = blocks.reduce((count, { members }) => count + members.length, 0);
  let [sdAt, pairAt] = [0, sdCount];
  /** Each effect's row of U, with the positions of its coordinates. */
  const rows = blocks.flatMap(({ members, scales, df }) =>
    members.map((effect, i) => {
      const degrees = df + members.length - 1;
      const pairs = members
        .slice(0, i)
        .map((other, k) => ({ other, at: pairAt++, otherAt: sdAt - i + k }));
      return { effect, degrees, logScale: Math.log(scales[i]), df, at: sdAt++, pairs };
    }),
  );
  const dimension = pairAt;

  /** Of U's free entries, with the log of each one on the diagonal in its place. */
  function tracePrior(factor: Triangle, logSds: Expr[]): Expr {
    const terms = rows.flatMap(({ effect, degrees, logScale, df, at, pairs }) => {
      const range = logInRange(logSds[at].sub(logScale));
      if (degrees === df) return [range, logHalfStudent(logSds[at].sub(logScale), df)];
      // Bartlett's row of normals and a χ, over a half-normal: a t whose last entry is folded.
      const logUnit = logScale + Math.log(df) / 2;
      const row = [...pairs.map(({ other }) => other), effect].map((k) =>
        factor[effect][k].mul(Math.exp(logUnit)),
      );
      const rest = degrees - pairs.length;
      const constant =
        logGamma((degrees + 1) / 2) -
        logGamma(rest / 2) +
        Math.LN2 -
        ((pairs.length + 1) / 2) * Math.log(Math.PI);
      const drop = log(sum([1, ...row.map((entry) => entry.square())])).mul(-(degrees + 1) / 2);
      return [range, logSds[at].mul(-rest), drop, constant + degrees * logUnit];
    });
    return sum(terms);
  }

  return {
    dimension,

    correlated: (first) =>
      blocks.flatMap(({ members }) => {
        const own = rows.filter(({ effect }) => members.includes(effect));
        const positions = [...own, ...own.flatMap(({ pairs }) => pairs)].map(
          ({ at }) => first + at,
        );
        return own.length > 1 ? correlatedBlock(own.length, positions) : [];
      }),

    trace(x) {
      const factor: Triangle = Array.from({ length: size }, (_, i) =>
        Array.from({ length: i + 1 }, (_, k) => lift(Number(i === k))),
      );
      const logStretches = rows.flatMap(({ effect, at, pairs }) => {
        factor[effect][effect] = exp(x[at].neg());
        return pairs.map((pair) => {
          const logStretch = x[at].mul(-ROW_POWER).sub(x[pair.otherAt].mul(COLUMN_POWER));
          factor[effect][pair.other] = x[pair.at].mul(exp(logStretch));
          return logStretch;
        });
      });
      return { factor, logPrior: sum([tracePrior(factor, x), ...logStretches]) };
    },

    traceFactorPrior(factor) {
      const logSds = rows.map(({ effect }) => log(factor[effect][effect]).neg());
      return sum([tracePrior(factor, logSds), ...logSds]);
    },

    toCovariance(x) {
      const factor = new Float64Array(size * size).map((_, i) => Number(i % (size + 1) === 0));
      for (const { effect, at, pairs } of rows) {
        for (const pair of pairs)
          factor[effect * size + pair.other] = x[pair.at] * stretch(x, at, pair.otherAt);
        factor[effect * size + effect] = Math.exp(-x[at]);
      }
      return inverseFromCholesky(factor, size);
    },

    fromCovariance(covariance) {
      const x = new Float64Array(dimension);
      const lower = cholesky(covariance, size);
      const factor = lower && cholesky(inverseFromCholesky(lower, size), size);
      if (!factor) return x.fill(NaN);
      for (const { effect, at, pairs } of rows) {
        x[at] = -Math.log(factor[effect * size + effect]);
        for (const pair of pairs)
          x[pair.at] = factor[effect * size + pair.other] / stretch(x, at, pair.otherAt);
      }
      return x;
    },
  };
}
