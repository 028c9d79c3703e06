import { abs, exp, lift, log, max, min, select, sqrt, type Expr } from './expr.js';
import type { Precision, SpecialOp } from './graph.js';
import { interpolate, polynomial } from './polynomial.js';
import * as scalar from './scalar.js';

/** Polynomials are fitted to the float64 functions when a precision first needs them. */
function fitted(
  degrees: Record<Precision, number>,
  target: (x: number, precision: Precision) => number,
): (precision: Precision) => number[] {
  const fits: Partial<Record<Precision, number[]>> = {};
  return (precision) =>
    (fits[precision] ??= interpolate((x) => target(x, precision), degrees[precision]));
}

/** u = 2K/(x + K) maps x ≥ 0 to (0, 2]. Mills' ratio over u is nearly a polynomial in u − 1. */
const KNEE = 4;
const fromUnit = (y: number): number => (2 * KNEE) / (y + 1) - KNEE;
const millsFit = fitted(
  { float32: 9, float64: 22 },
  (y) => scalar.millsRatio(fromUnit(y)) / (y + 1),
);
const lossFit = fitted(
  { float32: 9, float64: 22 },
  (y) => scalar.lossRatio(fromUnit(y)) / (y + 1) ** 2,
);
const toUnit = (x: Expr): Expr => lift(2 * KNEE).div(x.add(KNEE));

/** With w = −log 4p(1 − p), Φ⁻¹(p)/(2p − 1) is nearly linear in √(w + SHIFT). */
const SHIFT = 2;
const LEAST_TAIL = { float32: 2 ** -25, float64: 2 ** -54 };

function quantileRange(precision: Precision): { middle: number; half: number } {
  const [low, high] = [Math.sqrt(SHIFT), Math.sqrt(SHIFT - Math.log(4 * LEAST_TAIL[precision]))];
  return { middle: (high + low) / 2, half: (high - low) / 2 };
}

const quantileFit = fitted({ float32: 12, float64: 16 }, (y, precision) => {
  const { middle, half } = quantileRange(precision);
  const product = Math.exp(SHIFT - (middle + half * y) ** 2);
  const spread = Math.sqrt(1 - product);
  return -scalar.normalQuantile(product / (2 + 2 * spread)) / spread;
});

function millsRatio(x: Expr, precision: Precision): Expr {
  const u = toUnit(x);
  return polynomial(u.sub(1), millsFit(precision)).mul(u);
}

function lossRatio(x: Expr, precision: Precision): Expr {
  const u = toUnit(x);
  return polynomial(u.sub(1), lossFit(precision)).mul(u.square());
}

function normalQuantile(p: Expr, precision: Precision): Expr {
  const { middle, half } = quantileRange(precision);
  const tail = max(min(p, lift(1).sub(p)), LEAST_TAIL[precision]);
  const root = sqrt(lift(SHIFT - Math.log(4)).sub(log(tail.mul(lift(1).sub(tail)))));
  const ratio = polynomial(root.sub(middle).mul(1 / half), quantileFit(precision));
  const guess = ratio.mul(p.add(p).sub(1));
  if (precision === 'float32') return guess;
  // One step of Halley's method cubes the error.
  const x = abs(guess);
  const overDensity = exp(x.square().mul(0.5).add(scalar.LOG_SQRT_2PI));
  const newton = millsRatio(x, precision).sub(tail.mul(overDensity));
  const refined = x.add(newton.div(lift(1).sub(newton.mul(x).mul(0.5))));
  return select(p.less(0.5), refined.neg(), refined);
}

/** Below this size a Taylor series replaces a formula that would cancel. */
const SMALL = 1 / 8;
const TERMS = { float32: 8, float64: 17 };

function withSeries(x: Expr, ratio: (k: number) => number, terms: number, direct: Expr): Expr {
  const coefficients = [1];
  for (let k = 1; k < terms; k++) coefficients.push(coefficients[k - 1] * ratio(k));
  return select(abs(x).less(SMALL), polynomial(x, coefficients).mul(x), direct);
}

export const specialFunctions: Record<SpecialOp, (x: Expr, precision: Precision) => Expr> = {
  millsRatio,
  lossRatio,
  normalQuantile,
  log1p: (x, precision) => withSeries(x, (k) => -k / (k + 1), TERMS[precision], log(x.add(1))),
  expm1: (x, precision) =>
    withSeries(x, (k) => 1 / (k + 1), Math.ceil(0.6 * TERMS[precision]), exp(x).sub(1)),
};
