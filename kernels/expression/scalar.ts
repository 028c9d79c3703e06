/** The normal distribution on plain float64 numbers. */

export const LOG_SQRT_2PI = 0.5 * Math.log(2 * Math.PI);

/** K(x) = 1/(x + 2/(x + 3/(x + …))), so that Φ(−x)/φ(x) = 1/(x + K). It needs x ≥ 1. */
function fractionTail(x: number): number {
  let tail = 0;
  for (let k = Math.ceil(12 + 400 / (x * x)); k >= 1; k--) tail = k / (x + tail);
  return tail;
}

/** (Φ(x) − ½)/φ(x) = x + x³/3 + x⁵/15 + … */
function centralSeries(x: number): number {
  let total = x;
  for (let term = x, k = 3; Math.abs(term) > 1e-17 * Math.abs(total); k += 2) {
    term *= (x * x) / k;
    total += term;
  }
  return total;
}

const SERIES_LIMIT = 2;

export const normalDensity = (x: number): number => Math.exp(-0.5 * x * x - LOG_SQRT_2PI);

/** Φ(−x) / φ(x). */
export function millsRatio(x: number): number {
  return x < SERIES_LIMIT ? 0.5 / normalDensity(x) - centralSeries(x) : 1 / (x + fractionTail(x));
}

/** E max(Z − x, 0) / φ(x) = 1 − x Φ(−x)/φ(x), without that difference's cancellation. */
export function lossRatio(x: number): number {
  if (x < SERIES_LIMIT) return 1 - x * millsRatio(x);
  const tail = fractionTail(x);
  return tail / (x + tail);
}

export function normalCdf(x: number): number {
  if (Math.abs(x) < SERIES_LIMIT) return 0.5 + normalDensity(x) * centralSeries(x);
  if (Number.isNaN(x)) return NaN;
  const tail = normalDensity(x) * millsRatio(Math.abs(x));
  return x < 0 ? tail : 1 - tail;
}

export function logNormalCdf(x: number): number {
  if (x > -SERIES_LIMIT) return Math.log1p(-normalCdf(-x));
  return Math.log(millsRatio(-x)) - 0.5 * x * x - LOG_SQRT_2PI;
}

/** Φ⁻¹(p), by Halley's method on log Φ in the smaller tail. */
export function normalQuantile(p: number): number {
  if (p > 0.5) return -normalQuantile(1 - p);
  if (p === 0.5) return 0;
  if (!(p > 0)) return p === 0 ? -Infinity : NaN;
  const logP = Math.log(p);
  // Pólya's approximation, Φ(−x) Φ(x) ≈ exp(−2x²/π)/4.
  let x = Math.sqrt(Math.max(0, (-Math.PI / 2) * Math.log(4 * p * (1 - p))));
  for (let step = Infinity; Math.abs(step) > 1e-6; x += step) {
    const ratio = millsRatio(x);
    const newton = ratio * (Math.log(ratio) - 0.5 * x * x - LOG_SQRT_2PI - logP);
    step = newton / (1 + 0.5 * newton * (1 / ratio - x));
  }
  return -x;
}
