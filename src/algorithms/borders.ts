/**
 * Soft borders that divide a density among its modes: mode j gets the part softmax_j of some linear scores.
 * A walker that strayed to another mode and back would otherwise return with a huge weight, and a run
 * that met no such walker would be low.
 */
import { exp } from '../../kernels/expression/expr.js';
import { logAddExp } from '../../kernels/expression/functions.js';
import { adding, type RoutineBuilder, type View } from '../../kernels/routine/trace.js';
import {
  average,
  dot,
  fromCholesky,
  type Rescues,
  ridgedCholesky,
  solveLower,
  solveTransposed,
} from '../numerics/linear.js';
import type { Student } from '../proposals/student.js';

/**
 * For each normal, a table with a row for each other one: the intercept and slopes of that one's score
 * less its own. The scores are those of linear discriminant analysis.
 */
export function bordersOf(normals: Student[], rescues: Rescues): Float64Array[] {
  if (normals.length < 2) return normals.map(() => new Float64Array());
  const size = normals[0].mean.length;
  const pooled = average(normals.map(({ lower }) => fromCholesky(lower, size)));
  const lower = ridgedCholesky(pooled, size, rescues);
  const scores = normals.map(({ mean }) => {
    const slopes = solveTransposed(lower, solveLower(lower, mean.slice()));
    return [-dot(slopes, mean) / 2, ...slopes];
  });
  return scores.map((own) =>
    Float64Array.from(
      scores.flatMap((other) => (other === own ? [] : other.map((term, i) => term - own[i]))),
    ),
  );
}

/** Adds the log of the mode's part at x to `logDensity`, and its gradient to `slopes`. */
export function traceBorders(
  r: RoutineBuilder,
  { table, count, size }: { table: View; count: View; size: number },
  x: View,
  logDensity: View,
  slopes: View,
): void {
  const [logTotal, score] = [r.scratch(), r.scratch()];
  const eachBorder = (build: (row: View) => void): void =>
    r.loop(count, (k) => {
      const row = table.row(k, size + 1);
      r.set([score, row.at()]);
      r.loop(size, (d) => r.set(adding(score, [row.row(d).at(1).mul(x.row(d).at())])));
      build(row);
    });
  r.set([logTotal, 0]);
  eachBorder(() => r.set([logTotal, logAddExp(logTotal.at(), score.at())]));
  eachBorder((row) => {
    const [share] = r.keep([exp(score.at().sub(logTotal.at()))]);
    r.loop(size, (d) => r.set(adding(slopes.row(d), [row.row(d).at(1).mul(share).neg()])));
  });
  r.set(adding(logDensity, [logTotal.at().neg()]));
}
