const GOLDEN = (Math.sqrt(5) - 1) / 2;

/**
 * At most `count` items, one from each of as many equal stretches. Its place in the stretch varies,
 * since a fixed stride through interleaved chains would meet only a few of them.
 */
export function spread<Item>(items: Item[], count: number): Item[] {
  if (items.length <= count) return items;
  const edge = (i: number): number => Math.floor((i * items.length) / count);
  return Array.from(
    { length: count },
    (_, i) => items[edge(i) + Math.floor(((i * GOLDEN) % 1) * (edge(i + 1) - edge(i)))],
  );
}

/** Views of the rows of a matrix [count, width]. */
export function rowsOf(values: Float64Array, count: number): Float64Array[] {
  const width = values.length / count;
  return Array.from({ length: count }, (_, i) => values.subarray(i * width, (i + 1) * width));
}

/** The items in order, so many at a time. */
export const batches = <Item>(items: Item[], length: number): Item[][] =>
  Array.from({ length: Math.ceil(items.length / length) }, (_, i) =>
    items.slice(i * length, (i + 1) * length),
  );
