/** Integrals in a traced expression. A rule is unrolled, so that devices need nothing new. */
import { lift, sum, type Expr, type Operand } from './expr.js';

export interface QuadratureNode {
  place: number;
  weight: number;
}

/** The Gauss–Legendre rule on [0, 1], in rising order, by Newton's method on Pₙ. */
export function gaussLegendre(count: number): QuadratureNode[] {
  if (!Number.isInteger(count) || count < 1) {
    throw new RangeError(`An integral needs a whole number of nodes from 1, but got ${count}.`);
  }
  return Array.from({ length: count }, (_, i) => {
    let x = Math.cos((Math.PI * (i + 0.75)) / (count + 0.5));
    let slope = 1;
    for (let step = 0; step < 8; step++) {
      let [previous, value] = [1, x];
      for (let k = 2; k <= count; k++) {
        [previous, value] = [value, ((2 * k - 1) * x * value - (k - 1) * previous) / k];
      }
      slope = (count * (x * value - previous)) / (x * x - 1);
      x -= value / slope;
    }
    return { place: (1 - x) / 2, weight: 1 / ((1 - x * x) * slope * slope) };
  });
}

/** ∫ f from `low` to `high`. It is exact for a polynomial of a degree below 2 × `nodes`. */
export function integrate(
  f: (x: Expr) => Operand,
  low: Operand,
  high: Operand,
  nodes: number,
): Expr {
  const width = lift(high).sub(low);
  const terms = gaussLegendre(nodes).map(({ place, weight }) =>
    lift(f(width.mul(place).add(low))).mul(weight),
  );
  return sum(terms).mul(width);
}
