import { fromCholesky, invertLower } from './linear.js';
import type { Random } from './random.js';

/**
 * Σ ~ IW(df, L Lᵀ). By Bartlett's decomposition with the order reversed, TᵀT ~ W(df, I) for a
 * lower triangular T, so L T⁻¹ is the Cholesky factor of Σ.
 */
export function drawInverseWishart(
  df: number,
  scaleLower: Float64Array,
  size: number,
  random: Random,
): Float64Array {
  const triangle = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    for (let k = 0; k < i; k++) triangle[i * size + k] = random.normal();
    triangle[i * size + i] = Math.sqrt(random.chiSquared(df - (size - 1 - i)));
  }
  const inverse = invertLower(triangle, size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = 0;
      for (let k = j; k <= i; k++) sum += scaleLower[i * size + k] * inverse[k * size + j];
      triangle[i * size + j] = sum;
    }
  }
  return fromCholesky(triangle, size);
}
