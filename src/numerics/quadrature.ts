import { eigen } from './eigen.js';

/**
 * The Gauss rule of a discrete measure: `count` nodes and positive weights that sum every
 * polynomial of degree below 2 × count as the measure does. It needs more than `count` distinct
 * points. Lanczos steps give the Jacobi matrix, and its eigenvectors the rule (Golub and Welsch).
 */
export function gaussRule(
  points: Float64Array,
  masses: Float64Array,
  count: number,
): { nodes: Float64Array; weights: Float64Array } {
  const total = masses.reduce((sum, mass) => sum + mass);
  const jacobi = new Float64Array(count * count);
  const basis = [masses.map((mass) => Math.sqrt(mass / total))];
  for (let k = 0; k < count; k++) {
    const next = basis[k].slice();
    for (let i = 0; i < next.length; i++) next[i] *= points[i];
    // Against all earlier vectors: the three-term recurrence alone loses orthogonality.
    for (let earlier = k; earlier >= 0; earlier--) {
      const vector = basis[earlier];
      let overlap = 0;
      for (let i = 0; i < next.length; i++) overlap += next[i] * vector[i];
      for (let i = 0; i < next.length; i++) next[i] -= overlap * vector[i];
      if (earlier === k) jacobi[k * count + k] = overlap;
    }
    if (k + 1 === count) break;
    let squared = 0;
    for (let i = 0; i < next.length; i++) squared += next[i] * next[i];
    const length = Math.sqrt(squared);
    for (let i = 0; i < next.length; i++) next[i] /= length;
    jacobi[k * count + k + 1] = jacobi[(k + 1) * count + k] = length;
    basis.push(next);
  }
  const { values, vectors } = eigen(jacobi, count);
  const order = [...values.keys()].sort((a, b) => values[a] - values[b]);
  return {
    nodes: Float64Array.from(order, (i) => values[i]),
    weights: Float64Array.from(order, (i) => total * vectors[i * count] ** 2),
  };
}
