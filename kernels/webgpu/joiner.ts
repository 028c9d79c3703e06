/** Joins work that is in flight at the same time, so that it takes one trip to the device. */

/** A batch waits for late arrivals for at most this share of the time that the last one took. */
const PATIENCE = 0.2;

export interface Batching<Item, Result> {
  /** How many of the waiting items, from the first on, fit into one batch. At least 1. */
  room(waiting: Item[]): number;
  /** Gives a result for each item. */
  run(batch: Item[]): Promise<Result[]>;
}

interface Waiting<Item, Result> {
  item: Item;
  resolve(result: Result): void;
  reject(reason: unknown): void;
}

/**
 * One batch runs at a time. Those who were in the last one mostly come back with more, so the next
 * waits a little for as many items as were in flight.
 */
export function joiner<Item, Result>({
  room,
  run,
}: Batching<Item, Result>): (item: Item) => Promise<Result> {
  const waiting: Waiting<Item, Result>[] = [];
  let [expected, patience, busy] = [0, 0, false];
  let onArrival: (() => void) | undefined;

  const arrivals = (): Promise<void> =>
    new Promise((resolve) => {
      const timer = setTimeout(resolve, patience);
      onArrival = () => {
        if (waiting.length < expected) return;
        clearTimeout(timer);
        resolve();
      };
      onArrival();
    });

  async function work(): Promise<void> {
    busy = true;
    while (waiting.length) {
      if (room(waiting.map(({ item }) => item)) === waiting.length) await arrivals();
      // Calls that have been received already come in first.
      await new Promise(setImmediate);
      const batch = waiting.splice(0, room(waiting.map(({ item }) => item)));
      const start = performance.now();
      await run(batch.map(({ item }) => item)).then(
        (results) => batch.forEach(({ resolve }, i) => resolve(results[i])),
        (error) => batch.forEach(({ reject }) => reject(error)),
      );
      [expected, patience] = [
        batch.length + waiting.length,
        PATIENCE * (performance.now() - start),
      ];
    }
    busy = false;
  }

  return (item) =>
    new Promise((resolve, reject) => {
      waiting.push({ item, resolve, reject });
      onArrival?.();
      if (!busy) void work();
    });
}
