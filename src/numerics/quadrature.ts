import { diagonalise } from './eigen.js';

/**
 * The first `count` rows of a discrete measure's Jacobi matrix, by adding one point at a time with
 * rotations, which is stable where the three-term recurrence is not (Gragg and Harrod, 1984).
 * `squares` holds the total mass, and then the squares of the subdiagonal.
 */
function jacobiMatrix(
  points: Float64Array,
  masses: Float64Array,
  count: number,
): { diagonal: Float64Array; squares: Float64Array } {
  const diagonal = points.slice(0, count);
  const squares = new Float64Array(count);
  squares[0] = masses[0];
  for (let n = 1; n < points.length; n++) {
    // The cosines and sines are squared.
    let bulge = masses[n];
    let cos = 1;
    let sin = 0;
    let shift = 0;
    for (let k = 0; k <= n && k < count; k++) {
      const square = squares[k];
      const total = square + bulge;
      const lastSin = sin;
      squares[k] = cos * total;
      cos = total > 0 ? square / total : 1;
      sin = total > 0 ? bulge / total : 0;
      const next = sin * (diagonal[k] - points[n]) - cos * shift;
      diagonal[k] -= next - shift;
      shift = next;
      bulge = sin > 0 ? (shift * shift) / sin : lastSin * square;
    }
  }
  return { diagonal, squares };
}

/**
 * The Gauss rule of a discrete measure: `count` nodes and positive weights that sum every
 * polynomial of degree below 2 × count as the measure does. It needs more than `count` distinct
 * points. The nodes are the Jacobi matrix's eigenvalues, and the weights come from the first entries
 * of its eigenvectors (Golub and Welsch).
 */
export function gaussRule(
  points: Float64Array,
  masses: Float64Array,
  count: number,
): { nodes: Float64Array; weights: Float64Array } {
  const { diagonal: values, squares } = jacobiMatrix(points, masses, count);
  const firsts = new Float64Array(count).fill(1, 0, 1);
  diagonalise(values, squares.subarray(1).map(Math.sqrt), firsts);
  const order = [...values.keys()].sort((a, b) => values[a] - values[b]);
  return {
    nodes: Float64Array.from(order, (i) => values[i]),
    weights: Float64Array.from(order, (i) => squares[0] * firsts[i] ** 2),
  };
}
