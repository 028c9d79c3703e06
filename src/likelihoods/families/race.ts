/** The outcome of a race, from each accumulator's finishing time. */
export function firstToFinish(times: number[]): { response: number; rt: number } {
  const rt = Math.min(...times);
  return { response: times.indexOf(rt), rt };
}
