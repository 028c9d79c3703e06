export type Queue = <T>(job: () => Promise<T>) => Promise<T>;

/** Starts jobs in the order in which they came, with at most `slots` running. */
export function makeQueue(slots: number): Queue {
  const tails: Promise<unknown>[] = Array.from({ length: slots }, () => Promise.resolve());
  let next = 0;
  return (job) => {
    const result = tails[next].then(job);
    tails[next] = result.then(
      () => {},
      () => {},
    );
    next = (next + 1) % slots;
    return result;
  };
}
