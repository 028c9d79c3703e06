import { diagonalMatrix } from './linear.js';

export interface Eigen {
  values: Float64Array;
  /** [size, size]: row i belongs to values[i]. */
  vectors: Float64Array;
}

/** Householder reflections to tridiagonal form: matrix = Qᵀ T Q. Overwrites `a`; returns Q. */
function tridiagonalise(a: Float64Array, size: number): Float64Array {
  const q = diagonalMatrix(new Float64Array(size).fill(1));
  const v = new Float64Array(size);
  const w = new Float64Array(size);
  for (let column = 0; column < size - 2; column++) {
    const first = column + 1;
    let squared = 0;
    for (let i = first; i < size; i++) squared += (v[i] = a[i * size + column]) ** 2;
    if (squared < 1e-300) continue;
    const target = v[first] > 0 ? -Math.sqrt(squared) : Math.sqrt(squared);
    const scale = 1 / (squared - target * v[first]);
    v[first] -= target;
    let overlap = 0;
    for (let i = first; i < size; i++) {
      let sum = 0;
      for (let k = first; k < size; k++) sum += a[i * size + k] * v[k];
      overlap += (w[i] = scale * sum) * v[i];
    }
    for (let i = first; i < size; i++) w[i] -= 0.5 * scale * overlap * v[i];
    for (let i = first; i < size; i++) {
      for (let k = first; k < size; k++) a[i * size + k] -= v[i] * w[k] + w[i] * v[k];
    }
    a[first * size + column] = target;
    for (let k = 1; k < size; k++) {
      let sum = 0;
      for (let i = first; i < size; i++) sum += v[i] * q[i * size + k];
      for (let i = first; i < size; i++) q[i * size + k] -= scale * sum * v[i];
    }
  }
  return q;
}

/**
 * QR steps with Wilkinson's shift turn the diagonal `values` of a tridiagonal matrix into its
 * eigenvalues, and spoil its subdiagonal `off`. The rows of `vectors`, of any width, turn with them.
 */
export function diagonalise(values: Float64Array, off: Float64Array, vectors: Float64Array): void {
  const size = values.length;
  const width = vectors.length / size;
  for (let last = size - 1, steps = 0; last > 0 && steps < 60 * size;) {
    let first = last;
    while (
      first > 0 &&
      Math.abs(off[first - 1]) > 1e-15 * (Math.abs(values[first - 1]) + Math.abs(values[first]))
    ) {
      first--;
    }
    if (first === last) {
      last--;
      continue;
    }
    steps++;
    const half = (values[last - 1] - values[last]) / 2;
    const tail = off[last - 1] ** 2;
    const root = Math.sqrt(half * half + tail);
    let x = values[first] - values[last] + tail / (half < 0 ? half - root : half + root);
    let bulge = off[first];
    for (let k = first; k < last; k++) {
      const length = Math.sqrt(x * x + bulge * bulge);
      const cos = length ? x / length : 1;
      const sin = length ? bulge / length : 0;
      if (k > first) off[k - 1] = length;
      const turn = sin * (values[k + 1] - values[k]) + 2 * cos * off[k];
      values[k] += sin * turn;
      values[k + 1] -= sin * turn;
      x = off[k] = cos * turn - off[k];
      bulge = sin * off[k + 1];
      if (k + 1 < last) off[k + 1] *= cos;
      for (let i = k * width; i < (k + 1) * width; i++) {
        const upper = vectors[i];
        vectors[i] = cos * upper + sin * vectors[i + width];
        vectors[i + width] = cos * vectors[i + width] - sin * upper;
      }
    }
  }
}

/** Of a symmetric matrix. */
export function eigen(matrix: Float64Array, size: number): Eigen {
  const a = matrix.slice();
  const vectors = tridiagonalise(a, size);
  const values = new Float64Array(size);
  const off = new Float64Array(size);
  for (let i = 0; i < size; i++) values[i] = a[i * size + i];
  for (let i = 0; i < size - 1; i++) off[i] = a[(i + 1) * size + i];
  diagonalise(values, off, vectors);
  return { values, vectors };
}

/** The symmetric matrix with these eigenvectors and eigenvalues. */
export function fromEigen(vectors: Float64Array, values: Float64Array): Float64Array {
  const size = values.length;
  const out = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = 0;
      for (let k = 0; k < size; k++)
        sum += values[k] * vectors[k * size + i] * vectors[k * size + j];
      out[i * size + j] = out[j * size + i] = sum;
    }
  }
  return out;
}
