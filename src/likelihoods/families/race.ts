import type { Outcome } from './family.js';

/** The outcome of a race, from each accumulator's finishing time. */
export function firstToFinish(times: number[]): Outcome {
  const rt = Math.min(...times);
  return { response: times.indexOf(rt), rt };
}
