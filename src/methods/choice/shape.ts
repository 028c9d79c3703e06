/**
 * What a subject's posterior looks like once its Laplace approximation is divided out: a map from
 * independent variates t to whitened values e, fitted to weighted particles and free of θ.
 *
 * The last coordinate leads, which in GMNL is the scale. It is skewed, and the mean and the spread
 * of the others bend with it, as the tastes' mode and width do with λ:
 *
 *     s = t + skew (√(2 + t²) − MEAN_ROOT),   c = s / √(1 + s²/9),   e_lead = centre + width s,
 *     e_rest = a + b s + q s c + (M + c K) t_rest,   with M and K lower triangular.
 */
import { lift, sqrt, sum, type Expr } from '../../../kernels/expression/expr.js';
import { cholesky, moments, multiplyLower, solveLower } from '../../numerics/linear.js';
import { effectiveSize } from '../../numerics/log-sum.js';

/** For a standard normal t: the mean of √(2 + t²), and the skewness that a unit of `skew` gives. */
const MEAN_ROOT = 1.69;
const SKEW_SLOPE = 1.45;
const MOST_SKEW = 0.5;
/** |c| < 3, so the diagonal of M + cK keeps at least a quarter of M's. */
const MOST_WIDENING = 0.25;

/** [centre, width, skew], then for each other coordinate [a, b, q] and its row of pairs (M, K). */
export const shapeSize = (latent: number): number => 3 * latent + latent * (latent - 1);

/** The shape that leaves t as it is. */
export function plainShape(latent: number): Float64Array {
  const shape = latent ? [0, 1, 0] : [];
  for (let i = 0; i < latent - 1; i++) shape.push(0, 0, 0, ...Array(2 * i).fill(0), 1, 0);
  return Float64Array.from(shape);
}

/** For each coordinate but the lead, its mean given s and its row of M + cK. */
function givenLead(shape: Expr[], s: Expr, rest: number): { mean: Expr; row: Expr[] }[] {
  const c = s.div(sqrt(s.mul(s.div(9)).add(1)));
  let at = 3;
  return Array.from({ length: rest }, (_, i) => {
    const [a, b, q] = shape.slice(at, (at += 3));
    const row = Array.from({ length: i + 1 }, () => shape[at++].add(c.mul(shape[at++])));
    return { mean: a.add(s.mul(b.add(q.mul(c)))), row };
  });
}

/** The whitened values, and the factors of the map's Jacobian determinant. */
export function applyShape(shape: Expr[], t: Expr[]): { values: Expr[]; slopes: Expr[] } {
  if (!t.length) return { values: [], slopes: [] };
  const [centre, width, skew] = shape;
  const lead = t[t.length - 1];
  const root = sqrt(lead.square().add(2));
  const s = lead.add(skew.mul(root.sub(MEAN_ROOT)));
  const others = givenLead(shape, s, t.length - 1);
  const values = others.map(({ mean, row }) =>
    sum([mean, ...row.map((entry, k) => entry.mul(t[k]))]),
  );
  return {
    values: [...values, centre.add(width.mul(s))],
    slopes: [
      ...others.map(({ row }, i) => row[i]),
      width.mul(lift(1).add(skew.mul(lead).div(root))),
    ],
  };
}

/** The variates that give these whitened values. */
export function invertShape(shape: Expr[], values: Expr[]): Expr[] {
  const [centre, width, skew] = shape;
  const s = values[values.length - 1].sub(centre).div(width);
  const t: Expr[] = [];
  givenLead(shape, s, values.length - 1).forEach(({ mean, row }, i) => {
    t.push(values[i].sub(sum([mean, ...t.map((value, k) => value.mul(row[k]))])).div(row[i]));
  });
  // The lead solves t + skew √(2 + t²) = v, a quadratic.
  const v = s.add(skew.mul(MEAN_ROOT));
  const rest = lift(1).sub(skew.square());
  return [...t, v.sub(skew.mul(sqrt(v.square().add(rest.mul(2))))).div(rest)];
}

const within = (value: number, most: number): number => Math.min(Math.max(value, -most), most);

/**
 * From whitened particles [count, latent] and their weights, which sum to 1. Undefined if too few
 * of them have weight.
 */
export function fitShape(
  particles: Float64Array,
  latent: number,
  weights: Float64Array,
): Float64Array | undefined {
  const count = weights.length;
  const rest = latent - 1;
  const effective = effectiveSize(weights);
  if (effective < 4 * latent) return undefined;
  // Third moments are noisy, so they count for less where few particles have weight.
  const trust = effective / (effective + shapeSize(latent));

  let [centre, squares] = [0, 0];
  for (let n = 0; n < count; n++) {
    centre += weights[n] * particles[n * latent + rest];
    squares += weights[n] * particles[n * latent + rest] ** 2;
  }
  const width = Math.sqrt(squares - centre ** 2);

  // The Cholesky factor of the covariance of (s, s c, e_rest) holds the regression on s and s c.
  const size = rest + 2;
  const table = new Float64Array(count * size);
  const bounded = new Float64Array(count);
  let skewness = 0;
  for (let n = 0; n < count; n++) {
    const s = (particles[n * latent + rest] - centre) / width;
    bounded[n] = s / Math.sqrt(1 + (s * s) / 9);
    skewness += weights[n] * s * s * s;
    table[n * size] = s;
    table[n * size + 1] = s * bounded[n];
    for (let i = 0; i < rest; i++) table[n * size + 2 + i] = particles[n * latent + i];
  }
  const { mean, covariance } = moments(table, size, weights);
  const lower = cholesky(covariance, size);
  if (!lower) return undefined;

  // If the whitened residual r has covariance I + c (G + Gᵀ), then K = M G.
  const widening = new Float64Array(rest * rest);
  const residual = new Float64Array(size);
  let [meanBounded, boundedSquares] = [0, 0];
  for (let n = 0; n < count; n++) meanBounded += weights[n] * bounded[n];
  for (let n = 0; n < count; n++) {
    for (let i = 0; i < size; i++) residual[i] = table[n * size + i] - mean[i];
    solveLower(lower, residual);
    const pull = weights[n] * (bounded[n] - meanBounded);
    boundedSquares += pull * bounded[n];
    for (let i = 0; i < rest; i++) {
      const term = pull * residual[2 + i];
      for (let k = 0; k <= i; k++) widening[k * rest + i] += term * residual[2 + k];
    }
  }
  const columns = Array.from({ length: rest }, (_, k) => {
    const column = new Float64Array(size);
    for (let i = k; i < rest; i++) {
      column[2 + i] = (trust * widening[k * rest + i]) / boundedSquares;
    }
    column[2 + k] = within(column[2 + k] / 2, MOST_WIDENING);
    return multiplyLower(lower, column);
  });

  const shape = [centre, width, within((trust * skewness) / SKEW_SLOPE, MOST_SKEW)];
  for (let i = 2; i < size; i++) {
    const q = (trust * lower[i * size + 1]) / lower[size + 1];
    const b = (lower[i * size] - q * lower[size]) / lower[0];
    shape.push(mean[i] - b * mean[0] - q * mean[1], b, q);
    for (let k = 2; k <= i; k++) shape.push(lower[i * size + k], columns[k - 2][i]);
  }
  return Float64Array.from(shape);
}
