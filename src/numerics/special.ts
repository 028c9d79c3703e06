export const LOG_2PI = Math.log(2 * Math.PI);

/** log Γ(x) for x > 0: the recurrence up to 12, then Stirling's series. */
export function logGamma(x: number): number {
  let product = 1;
  for (; x < 12; x++) product *= x;
  const r = 1 / (x * x);
  const series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / x;
  return (x - 0.5) * Math.log(x) - x + 0.5 * LOG_2PI + series - Math.log(product);
}

/** ψ(x), the derivative of log Γ, for x > 0: the recurrence up to 12, then the asymptotic series. */
export function digamma(x: number): number {
  let sum = 0;
  for (; x < 12; x++) sum -= 1 / x;
  const r = 1 / (x * x);
  return sum + Math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)));
}

/** log Γ_d(x), the multivariate gamma function. */
export function logMultiGamma(dimension: number, x: number): number {
  let sum = ((dimension * (dimension - 1)) / 4) * Math.log(Math.PI);
  for (let i = 0; i < dimension; i++) sum += logGamma(x - i / 2);
  return sum;
}

export function logNormalDensity(x: number, mean: number, sd: number): number {
  const z = (x - mean) / sd;
  return -0.5 * (z * z + LOG_2PI) - Math.log(sd);
}
