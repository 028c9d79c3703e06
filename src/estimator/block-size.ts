import { LEAST_BLOCKS } from '../inference/verdict.js';

/**
 * For methods whose draws are all independent: the largest multiple of `step`, up to `most`, that
 * divides a fixed number of draws into enough blocks. Failing that, `step` itself.
 */
export function independentBlockSize(most: number, draws: number | undefined, step = 1): number {
  for (let size = step * Math.floor(most / step); size > step; size -= step) {
    if (draws === undefined || (draws % size === 0 && draws / size >= LEAST_BLOCKS)) return size;
  }
  return step;
}
