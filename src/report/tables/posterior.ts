/** A parameter's posterior as a row, the same in the terminal and on the page. */

import type { PosteriorSummary } from '../../workflows/result/result.js';
import { toError } from '../numbers.js';

export const POSTERIOR_HEADER = ['mean', 'sd', '5%', '50%', '95%', 'error of mean', 'error of sd'];

export const HEAVY_TAIL_NOTE =
  'A blank mean and sd would be the work of a few extreme draws. Read the quantiles.';

export function posteriorCells(summary: PosteriorSummary): string[] {
  const { mean, sd, standardError, sdStandardError, q50StandardError = standardError } = summary;
  const quantiles = [
    toError(summary.q05, summary.q05StandardError),
    toError(summary.q50, q50StandardError),
    toError(summary.q95, summary.q95StandardError),
  ];
  if (summary.heavyTailed) return ['', '', ...quantiles, '', ''];
  return [
    toError(mean, standardError),
    toError(sd, sdStandardError ?? standardError),
    ...quantiles,
    ...[standardError, sdStandardError].map((error) => error?.toPrecision(1) ?? ''),
  ];
}
