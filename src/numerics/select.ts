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

/** Those rows of a matrix [rows, width]. */
export function takeRows(values: Float64Array, width: number, rows: number[]): Float64Array {
  const out = new Float64Array(rows.length * width);
  for (let i = 0; i < rows.length; i++) {
    for (let k = 0; k < width; k++) out[i * width + k] = values[rows[i] * width + k];
  }
  return out;
}

export function spreadRows(values: Float64Array, width: number, count: number): Float64Array {
  return takeRows(values, width, spread([...Array(values.length / width).keys()], count));
}

/** Views of the rows of a matrix [count, width]. */
export function rowsOf(values: Float64Array, count: number): Float64Array[] {
  const width = values.length / count;
  return Array.from({ length: count }, (_, i) => values.subarray(i * width, (i + 1) * width));
}
