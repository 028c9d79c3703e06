/** Numbers as people read them, on the page and in the terminal. */

export const grouped = (count: number): string =>
  String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');

/** In units of 2²⁰ bytes, as `--memory`, the limits on files and Slurm count them. */
export const megabytes = (bytes: number): string => grouped(Math.ceil(bytes / 2 ** 20));

export const counted = (count: number, noun: string): string =>
  `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;

/** Enough to show two digits of a small error, and never fewer than two decimals. */
function decimalsFor(error: number): number {
  return error > 0 ? Math.min(6, Math.max(2, 1 - Math.floor(Math.log10(error)))) : 2;
}

export function withError(value: number, error: number): string {
  const decimals = decimalsFor(error);
  return `${value.toFixed(decimals)} ± ${error.toFixed(decimals)}`;
}

/** To the precision that its spread warrants. */
export const toSpread = (value: number, spread: number): string =>
  Math.abs(value) < 1e7 ? value.toFixed(decimalsFor(spread)) : value.toExponential(2);

/** Its last digit is the first that the error touches. */
export function toError(value: number, error: number): string {
  if (!(error > 0)) return value.toPrecision(4);
  const place = Math.floor(Math.log10(Number(error.toPrecision(1))));
  if (place <= 0 && place >= -6 && Math.abs(value) < 1e7) {
    return (Number(value.toFixed(-place)) + 0).toFixed(-place);
  }
  const digits = Math.floor(Math.log10(Math.abs(value))) - place + 1;
  const rounded = Number(value.toPrecision(Math.min(Math.max(digits, 1), 15)));
  return place > 0 && Math.abs(value) < 1e7 ? String(rounded) : rounded.toExponential();
}

export function showProbability(probability: number, error?: number): string {
  if (probability > 0.999) return '> 0.999';
  if (probability < 0.001) return '< 0.001';
  return probability.toFixed(3) + (error === undefined ? '' : ` ± ${error.toFixed(3)}`);
}

/** A Bayes factor to two digits, from its natural log. */
export function showFactor(logFactor: number): string {
  const power = logFactor / Math.LN10;
  if (power >= 6 || power <= -4) return `about 10^${Math.round(power)}`;
  const rounded = (10 ** power).toPrecision(2);
  return power > 0 && Number(rounded) >= 10 ? grouped(Number(rounded)) : rounded;
}

export const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
