/** Functions in the expression API that are built from its operations. */
import {
  abs,
  exp,
  lift,
  log,
  log1p,
  max,
  millsRatio,
  min,
  select,
  sum,
  type Expr,
  type Operand,
} from './expr.js';
import { LOG_SQRT_2PI } from './scalar.js';

/** log φ(x) */
export const logNormalDensity = (x: Operand): Expr => lift(x).square().mul(-0.5).sub(LOG_SQRT_2PI);

/** φ(x) */
export const normalDensity = (x: Operand): Expr => exp(logNormalDensity(x));

/** Φ(−|x|), which keeps its relative accuracy however small it is. */
const normalTail = (x: Operand): Expr => normalDensity(x).mul(millsRatio(abs(x)));

/** Φ(x) */
export function normalCdf(x: Operand): Expr {
  return select(lift(x).less(0), normalTail(x), lift(1).sub(normalTail(x)));
}

/** log Φ(x), finite far beyond the point at which Φ underflows. */
export function logNormalCdf(x: Operand): Expr {
  const negative = lift(x).less(0);
  const factor = select(negative, millsRatio(abs(x)), lift(1).sub(normalTail(x)));
  return log(factor).add(select(negative, logNormalDensity(x), 0));
}

/** log(eᵃ + eᵇ); either or both may be −∞. */
export function logAddExp(a: Operand, b: Operand): Expr {
  const larger = max(a, b);
  return larger.add(log(exp(min(a, b).sub(finite(larger))).add(1)));
}

/** log Σ exp(terms); any of them may be −∞. */
export function logSumExp(terms: Operand[]): Expr {
  if (terms.length === 1) return lift(terms[0]);
  if (terms.length === 2) return logAddExp(terms[0], terms[1]);
  const largest = finite(terms.map(lift).reduce((a, b) => max(a, b)));
  return largest.add(log(sum(terms.map((term) => exp(lift(term).sub(largest))))));
}

/** Keeps −∞ − (−∞) from arising. */
const finite = (x: Expr): Expr => max(x, -1e38);

/** log(1 + eˣ) */
export const softplus = (x: Operand): Expr => max(x, 0).add(log1p(exp(abs(x).neg())));

/** 1/(1 + e⁻ˣ) */
export const logistic = (x: Operand): Expr => lift(1).div(exp(lift(x).neg()).add(1));

/** The base must be positive, unless the exponent is a whole number given as a number. */
export function pow(base: Operand, exponent: Operand): Expr {
  if (typeof exponent !== 'number' || !Number.isInteger(exponent)) {
    return exp(log(base).mul(exponent));
  }
  if (exponent < 0) return lift(1).div(pow(base, -exponent));
  if (exponent === 0) return lift(1);
  const even = pow(base, Math.floor(exponent / 2)).square();
  return exponent % 2 ? even.mul(base) : even;
}

export const clamp = (x: Operand, low: Operand, high: Operand): Expr => min(max(x, low), high);

export function product(factors: Operand[]): Expr {
  return factors.reduce<Expr>((total, factor) => total.mul(factor), lift(1));
}
