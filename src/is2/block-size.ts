import { LEAST_BLOCKS } from '../diagnostics/verdict.js';

/**
 * The largest multiple of `step`, up to `most`, that
 * leaves a fixed number of draws enough blocks. A size down to a quarter of that is taken instead if
 * it divides the draws, which are otherwise rounded up.
 */
export function independentBlockSize(most: number, draws: number | undefined, step = 1): number {
  const limit = Math.min(most, (draws ?? Infinity) / LEAST_BLOCKS);
  const largest = step * Math.max(1, Math.floor(limit / step));
  for (let size = largest; draws !== undefined && size >= largest / 4; size -= step) {
    if (draws % size === 0) return size;
  }
  return largest;
}
