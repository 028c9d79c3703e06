/**
 * Small linear algebra on expressions, unrolled as it is traced. A symmetric or lower triangular
 * matrix is held as its rows up to the diagonal.
 */
import { type Expr, lift, log, sqrt, sum } from './expr.js';
import { product } from './functions.js';

export type Triangle = Expr[][];

export const triangleSize = (size: number): number => (size * (size + 1)) / 2;

/** From the entries of a triangle, row by row. */
export function toTriangle(entries: Expr[], size: number): Triangle {
  return Array.from({ length: size }, (_, i) =>
    entries.slice(triangleSize(i), triangleSize(i + 1)),
  );
}

/** Over the length of `a`. */
export const dot = (a: Expr[], b: Expr[]): Expr => sum(a.map((value, i) => value.mul(b[i])));

/** `from` − a · b, in the order that a device can fuse. */
const lessDot = (from: Expr, a: Expr[], b: Expr[]): Expr =>
  a.reduce((rest, value, i) => rest.sub(value.mul(b[i])), from);

/** A symmetric matrix times x. */
export function symmetricTimes(matrix: Triangle, x: Expr[]): Expr[] {
  return matrix.map((_, i) => sum(x.map((v, k) => (k < i ? matrix[i][k] : matrix[k][i]).mul(v))));
}

/** xᵀ M x / 2, for a symmetric M. */
export function halfQuadratic(matrix: Triangle, x: Expr[]): Expr {
  const rows = matrix.map((row, i) => dot(row, x.with(i, x[i].mul(0.5))));
  return dot(rows, x);
}

/** L Lᵀ */
export const fromFactor = (lower: Triangle): Triangle =>
  lower.map((row, i) => row.map((_, k) => dot(lower[k], lower[i])));

/** Lᵀ x */
export const transposedTimes = (lower: Triangle, x: Expr[]): Expr[] =>
  x.map((_, k) => sum(lower.slice(k).map((row, i) => row[k].mul(x[k + i]))));

/** A Cholesky factor L, with the reciprocals of its diagonal so that solving needs no division. */
export interface Factor {
  lower: Triangle;
  reciprocals: Expr[];
}

export const withReciprocals = (lower: Triangle): Factor => ({
  lower,
  reciprocals: lower.map((row, i) => lift(1).div(row[i])),
});

/** NaN if the matrix is not positive definite. */
export function cholesky(matrix: Triangle): Factor {
  const { lower, reciprocals }: Factor = { lower: [], reciprocals: [] };
  matrix.forEach((entries, i) => {
    const row: Expr[] = [];
    for (let k = 0; k < i; k++) row.push(lessDot(entries[k], row, lower[k]).mul(reciprocals[k]));
    row.push(sqrt(lessDot(entries[i], row, row)));
    lower.push(row);
    reciprocals.push(lift(1).div(row[i]));
  });
  return { lower, reciprocals };
}

/** L⁻¹ x */
export function solveLower({ lower, reciprocals }: Factor, x: Expr[]): Expr[] {
  const solved: Expr[] = [];
  x.forEach((value, i) => solved.push(lessDot(value, solved, lower[i]).mul(reciprocals[i])));
  return solved;
}

/** L⁻ᵀ x */
export function solveTransposed({ lower, reciprocals }: Factor, x: Expr[]): Expr[] {
  const solved: Expr[] = [];
  for (let k = x.length - 1; k >= 0; k--) {
    const column = lower.slice(k + 1).map((row) => row[k]);
    solved.unshift(lessDot(x[k], column, solved).mul(reciprocals[k]));
  }
  return solved;
}

/** log Π factors. One log serves three of them, whose product float32 still holds. */
export const logProduct = (factors: Expr[]): Expr =>
  sum(factors.flatMap((_, k) => (k % 3 ? [] : log(product(factors.slice(k, k + 3))))));

/** log |L| */
export const logDeterminant = (lower: Triangle): Expr => logProduct(lower.map((row, i) => row[i]));
