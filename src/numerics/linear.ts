/**
 * Small dense matrices as row-major typed arrays, for loops that run millions of times and must
 * not allocate. Everywhere else, use ml-matrix.
 */

export function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

export function diagonalMatrix(entries: ArrayLike<number>): Float64Array {
  const size = entries.length;
  const matrix = new Float64Array(size * size);
  for (let i = 0; i < size; i++) matrix[i * size + i] = entries[i];
  return matrix;
}

/** The lower L with L Lᵀ = matrix, or undefined if it is not positive definite. */
export function cholesky(
  matrix: Float64Array,
  size: number,
  out: Float64Array = new Float64Array(size * size),
): Float64Array | undefined {
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = matrix[i * size + j];
      for (let k = 0; k < j; k++) sum -= out[i * size + k] * out[j * size + k];
      if (j < i) out[i * size + j] = sum / out[j * size + j];
      else if (sum > 0 && sum < Infinity) out[i * size + i] = Math.sqrt(sum);
      else return undefined;
    }
    for (let j = i + 1; j < size; j++) out[i * size + j] = 0;
  }
  return out;
}

/** Counts the times that a computation was helped past a numerical failure. */
export interface Rescues {
  ridges: number;
}

/** The Cholesky factor of a fitted covariance, with its diagonal raised until there is one. */
export function ridgedCholesky(
  matrix: Float64Array,
  size: number,
  rescues?: Rescues,
): Float64Array {
  const plain = cholesky(matrix, size);
  if (plain) return plain;
  if (rescues) rescues.ridges++;
  const ridged = matrix.slice();
  for (let ridge = 1e-10; ridge < 1e10; ridge *= 10) {
    const factor = cholesky(ridged, size);
    if (factor) return factor;
    for (let i = 0; i < size; i++) {
      ridged[i * size + i] += ridge * (Math.abs(matrix[i * size + i]) + 1e-6);
    }
  }
  throw new Error('A fitted covariance matrix is not finite.');
}

/** Σ log L_ii, which is half the log determinant of L Lᵀ. */
export function logDiagonal(lower: Float64Array, size: number): number {
  let sum = 0;
  for (let i = 0; i < size; i++) sum += Math.log(lower[i * size + i]);
  return sum;
}

/** x ← L x */
export function multiplyLower(lower: Float64Array, x: Float64Array): Float64Array {
  const size = x.length;
  for (let i = size - 1; i >= 0; i--) {
    let sum = 0;
    for (let k = 0; k <= i; k++) sum += lower[i * size + k] * x[k];
    x[i] = sum;
  }
  return x;
}

/** x ← L⁻¹ x */
export function solveLower(lower: Float64Array, x: Float64Array): Float64Array {
  const size = x.length;
  for (let i = 0; i < size; i++) {
    let sum = x[i];
    for (let k = 0; k < i; k++) sum -= lower[i * size + k] * x[k];
    x[i] = sum / lower[i * size + i];
  }
  return x;
}

/** x ← L⁻ᵀ x */
export function solveTransposed(lower: Float64Array, x: Float64Array): Float64Array {
  const size = x.length;
  for (let i = size - 1; i >= 0; i--) {
    let sum = x[i];
    for (let k = i + 1; k < size; k++) sum -= lower[k * size + i] * x[k];
    x[i] = sum / lower[i * size + i];
  }
  return x;
}

export function invertLower(
  lower: Float64Array,
  size: number,
  out: Float64Array = new Float64Array(size * size),
): Float64Array {
  for (let i = 0; i < size; i++) {
    const inverse = 1 / lower[i * size + i];
    for (let j = 0; j < i; j++) {
      let sum = 0;
      for (let k = j; k < i; k++) sum -= lower[i * size + k] * out[k * size + j];
      out[i * size + j] = sum * inverse;
    }
    out[i * size + i] = inverse;
  }
  return out;
}

/** L Lᵀ */
export function fromCholesky(lower: Float64Array, size: number): Float64Array {
  const out = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = 0;
      for (let k = 0; k <= j; k++) sum += lower[i * size + k] * lower[j * size + k];
      out[i * size + j] = out[j * size + i] = sum;
    }
  }
  return out;
}

/** (L Lᵀ)⁻¹ */
export function inverseFromCholesky(lower: Float64Array, size: number): Float64Array {
  const inverse = invertLower(lower, size);
  const out = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = 0;
      for (let k = i; k < size; k++) sum += inverse[k * size + i] * inverse[k * size + j];
      out[i * size + j] = out[j * size + i] = sum;
    }
  }
  return out;
}

/** Adds weight × x xᵀ to the lower triangle of `matrix`. */
export function addOuter(matrix: Float64Array, x: Float64Array, weight: number): void {
  const size = x.length;
  for (let i = 0; i < size; i++) {
    const scaled = weight * x[i];
    for (let j = 0, at = i * size; j <= i; j++) matrix[at++] += scaled * x[j];
  }
}

/**
 * Sums x xᵀ over rows that are handed in one by one. It adds four at a time, which passes over the
 * matrix a quarter as often. `total` gives the lower triangle.
 */
export function outerSum(size: number): {
  add(x: Float64Array, scale: number): void;
  total(): Float64Array;
} {
  const matrix = new Float64Array(size * size);
  const held = new Float64Array(4 * size);
  let count = 0;
  function flush(): void {
    for (let i = 0; i < size; i++) {
      const a = held[4 * i];
      const b = held[4 * i + 1];
      const c = held[4 * i + 2];
      const d = held[4 * i + 3];
      for (let k = 0, at = i * size; k <= 4 * i; k += 4)
        matrix[at++] += a * held[k] + b * held[k + 1] + c * held[k + 2] + d * held[k + 3];
    }
  }
  return {
    add(x, scale) {
      for (let i = 0; i < size; i++) held[4 * i + count] = scale * x[i];
      count = (count + 1) % 4;
      if (!count) flush();
    },
    total() {
      for (let at = 0; at < held.length; at++) if (at % 4 >= count) held[at] = 0;
      flush();
      count = 0;
      return matrix;
    },
  };
}

/** Copies the lower triangle onto the upper. */
export function symmetrise(matrix: Float64Array, size: number): Float64Array {
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < i; j++) matrix[j * size + i] = matrix[i * size + j];
  }
  return matrix;
}

/** The mean and covariance of points [count, size], with equal weights unless they are given. */
export function moments(
  points: Float64Array,
  size: number,
  weights?: ArrayLike<number>,
): { mean: Float64Array; covariance: Float64Array } {
  const count = points.length / size;
  const mean = new Float64Array(size);
  const outers = outerSum(size);
  let total = 0;
  for (let n = 0; n < count; n++) {
    const weight = weights ? weights[n] : 1;
    if (weight === 0) continue;
    total += weight;
    for (let i = 0; i < size; i++) mean[i] += weight * points[n * size + i];
  }
  for (let i = 0; i < size; i++) mean[i] /= total;
  const centred = new Float64Array(size);
  for (let n = 0; n < count; n++) {
    const weight = (weights ? weights[n] : 1) / total;
    if (weight < 1e-12) continue;
    for (let i = 0; i < size; i++) centred[i] = points[n * size + i] - mean[i];
    outers.add(centred, Math.sqrt(weight));
  }
  return { mean, covariance: symmetrise(outers.total(), size) };
}

/** L M Lᵀ, for a symmetric M. */
export function sandwich(lower: Float64Array, matrix: Float64Array, size: number): Float64Array {
  const out = new Float64Array(size * size);
  const row = new Float64Array(size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = 0;
      for (let k = 0; k <= i; k++) sum += lower[i * size + k] * matrix[j * size + k];
      row[j] = sum;
    }
    for (let j = 0; j <= i; j++) {
      let sum = 0;
      for (let k = 0; k <= j; k++) sum += row[k] * lower[j * size + k];
      out[i * size + j] = out[j * size + i] = sum;
    }
  }
  return out;
}

/** M x */
export function multiply(
  matrix: Float64Array,
  x: Float64Array,
  out: Float64Array = new Float64Array(x.length),
): Float64Array {
  for (let i = 0; i < out.length; i++) {
    let sum = 0;
    for (let k = 0; k < x.length; k++) sum += matrix[i * x.length + k] * x[k];
    out[i] = sum;
  }
  return out;
}

export function concatenate(parts: Float64Array[]): Float64Array {
  const out = new Float64Array(parts.reduce((length, part) => length + part.length, 0));
  let at = 0;
  for (const part of parts) {
    out.set(part, at);
    at += part.length;
  }
  return out;
}

export function average(arrays: Float64Array[]): Float64Array {
  const out = new Float64Array(arrays[0].length);
  for (const array of arrays) {
    for (let i = 0; i < out.length; i++) out[i] += array[i] / arrays.length;
  }
  return out;
}

/** A B, for square matrices. */
export function product(
  a: Float64Array,
  b: Float64Array,
  size: number,
  out: Float64Array = new Float64Array(size * size),
): Float64Array {
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < size; j++) {
      let sum = 0;
      for (let k = 0; k < size; k++) sum += a[i * size + k] * b[k * size + j];
      out[i * size + j] = sum;
    }
  }
  return out;
}

export function transpose(matrix: Float64Array, size: number): Float64Array {
  return matrix.map((_, i) => matrix[(i % size) * size + Math.floor(i / size)]);
}

/** A M Aᵀ */
export function congruent(a: Float64Array, matrix: Float64Array, size: number): Float64Array {
  return product(product(a, matrix, size), transpose(a, size), size);
}
