/** The eigenvalues and eigenvectors of a symmetric matrix in each lane, by Jacobi's rotations. */
import { type Expr, lift, select, sqrt } from '../expression/expr.js';
import { toTriangle, type Triangle, triangleSize } from '../expression/matrix.js';
import type { RoutineBuilder, View } from './trace.js';

export interface TracedEigen {
  values: View;
  /** [size, size]: row i belongs to value i. */
  vectors: View;
}

/** The cosine and sine of the least rotation that makes [[a, b], [b, c]] diagonal. */
function rotation(a: Expr, b: Expr, c: Expr): [Expr, Expr] {
  const half = c.sub(a).mul(0.5);
  const length = sqrt(half.square().add(b.square()).add(1e-30));
  const tan = b.div(half.add(select(half.less(0), length.neg(), length)));
  const cos = lift(1).div(sqrt(tan.square().add(1)));
  return [cos, cos.mul(tan)];
}

/**
 * Each round turns rows 0 and 1, 2 and 3, and so on. The rows then move on as in a round-robin tournament, so
 * that a sweep brings every two together and all back to their places (Brent and Luk, 1985). An odd size gets a
 * row of zeros. The sweeps leave errors of about a thousandth of the matrix's entries at most.
 */
export function traceEigen(r: RoutineBuilder, matrix: Triangle): TracedEigen {
  const size = matrix.length;
  const even = size + (size % 2);
  const rows = [...Array(even).keys()];
  const columns = rows.slice(0, size);
  const ring = [...rows.filter((i) => i && i % 2 === 0), ...rows.filter((i) => i % 2).reverse()];
  const source = rows.map((i) => (i ? ring.at(ring.indexOf(i) - 1)! : 0));
  const lower = <T>(entry: (i: number, k: number) => T): T[] =>
    rows.flatMap((i) => rows.slice(0, i + 1).map((k) => entry(i, k)));

  const [entries, vectors] = [r.scratch(triangleSize(even)), r.scratch(even * size)];
  r.set(
    [entries, lower((i, k) => matrix[i]?.[k] ?? 0)],
    [vectors, rows.flatMap((i) => columns.map((k) => Number(i === k)))],
  );
  const held = toTriangle(entries.take(triangleSize(even)), even);
  const sweeps = Math.ceil(Math.log2(size)) + 1;
  r.loop(sweeps * (even - 1), () => {
    const turns = r.keep(
      rows.flatMap((i) => (i % 2 ? rotation(held[i - 1][i - 1], held[i][i - 1], held[i][i]) : [])),
    );
    const turned = (i: number, entry: (row: number) => Expr): Expr => {
      const [cos, sin] = turns.slice(i - (i % 2));
      const own = entry(i).mul(cos);
      return i % 2 ? own.add(entry(i - 1).mul(sin)) : own.sub(entry(i + 1).mul(sin));
    };
    const turnedTwice = (i: number, k: number): Expr =>
      i < k
        ? turnedTwice(k, i)
        : turned(i, (a) => turned(k, (b) => held[Math.max(a, b)][Math.min(a, b)]));
    r.set([entries, lower((i, k) => turnedTwice(source[i], source[k]))]);
    r.set([
      vectors,
      source.flatMap((i) => columns.map((k) => turned(i, (a) => vectors.at(a * size + k)))),
    ]);
  });
  const values = r.scratch(size);
  r.set([values, columns.map((i) => held[i][i])]);
  return { values, vectors };
}
