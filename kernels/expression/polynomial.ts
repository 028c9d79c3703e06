import { lift, type Expr } from './expr.js';

/** The polynomial through `f` at the Chebyshev points of [−1, 1], lowest power first. */
export function interpolate(f: (x: number) => number, degree: number): number[] {
  const count = degree + 1;
  const angles = Array.from({ length: count }, (_, j) => (Math.PI * (j + 0.5)) / count);
  const values = angles.map((angle) => f(Math.cos(angle)));
  const coefficients = new Array<number>(count).fill(0);
  // T₋₁ = T₁ = x starts the recurrence Tₖ₊₁ = 2x Tₖ − Tₖ₋₁.
  let [previous, current] = [[0, 1], [1]];
  for (let k = 0; k < count; k++) {
    const product = values.reduce((total, value, j) => total + value * Math.cos(k * angles[j]), 0);
    current.forEach((c, power) => (coefficients[power] += (c * product * (k ? 2 : 1)) / count));
    const next = [0, ...current].map((c, power) => 2 * c - (previous[power] ?? 0));
    [previous, current] = [current, next];
  }
  return coefficients;
}

/** Horner's rule, with the lowest power first. */
export function polynomial(x: Expr, coefficients: number[]): Expr {
  return coefficients.map(lift).reduceRight((total, c) => total.mul(x).add(c));
}
