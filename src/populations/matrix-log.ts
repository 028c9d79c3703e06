/**
 * Coordinates in which the posterior of a large Σ is far nearer to a normal than in any Cholesky factor's. Each
 * block has Σ⁻¹ = S⁻¹ exp(F) S⁻¹, where S is diagonal and F is symmetric with a zero diagonal (Mostow, 1955). They
 * are log S and the entries of F, so neither the effects' order nor their units matter. Their Jacobian needs F's
 * eigenvalues, which one expression cannot give, so they serve the walkers only.
 */
import { abs, exp, type Expr, log, select, sum, trace } from '../../kernels/expression/expr.js';
import { gradient } from '../../kernels/expression/grad.js';
import { dot, symmetricTimes, toTriangle, triangleSize } from '../../kernels/expression/matrix.js';
import { evaluator } from '../../kernels/reference/evaluate.js';
import { traceEigen } from '../../kernels/routine/eigen.js';
import { adding, type RoutineBuilder, type View } from '../../kernels/routine/trace.js';
import type { Chart } from '../is2/target.js';
import { type Eigen, eigen, fromEigen } from '../numerics/eigen.js';
import { cholesky, logDiagonal, solveLower, solveTransposed } from '../numerics/linear.js';
import type { CorrelatedBlock } from './covariance.js';

/** Newton's steps back from θ. They seldom need more than five. */
const MOST_STEPS = 50;

const pairsOf = (size: number): [number, number][] =>
  [...Array(size).keys()].flatMap((i) => [...Array(i).keys()].map((k): [number, number] => [i, k]));

/** sinh x / x */
const sinhc = (x: Expr): Expr =>
  select(abs(x).less(0.1), x.square().div(6).add(1), exp(x).sub(exp(x.neg())).div(x.mul(2)));

/** The factor of the matrix that takes a change in log S to one in the diagonal of F. */
function diagonalResponse({ values, vectors }: Eigen): Float64Array | undefined {
  const size = values.length;
  const response = new Float64Array(size * size);
  const both = new Float64Array(size);
  for (let a = 0; a < size; a++) {
    for (let b = 0; b <= a; b++) {
      const half = (values[a] - values[b]) / 2;
      const weight = (a === b ? 1 : 2) * (half / Math.tanh(half) || 1);
      for (let i = 0; i < size; i++) {
        both[i] = vectors[a * size + i] * vectors[b * size + i];
        for (let k = 0; k <= i; k++) response[i * size + k] += weight * both[i] * both[k];
      }
    }
  }
  return cholesky(response, size);
}

/** A block's part of θ, and the part of the log Jacobian that needs no eigenvalue. */
function traceBlock(block: CorrelatedBlock, logScales: Expr[], shape: Expr[]): Expr[] {
  const { coordinates, logJacobian } = block.trace(logScales, toTriangle(shape, block.size));
  return [...coordinates, logJacobian.sub(sum(logScales).mul(block.size + 1))];
}

/** Writes the block's part of θ. What it returns takes the slopes along θ back to those along the place. */
function traceForward(
  r: RoutineBuilder,
  block: CorrelatedBlock,
  place: View,
  theta: View,
): (logDensity: View, slopes: View) => void {
  const { size, positions } = block;
  const pairs = pairsOf(size);
  const own = positions.map((at) => place.at(at));
  const logScales = own.slice(0, size);
  const { values, vectors } = traceEigen(
    r,
    logScales.map((_, i) => [...own.slice(size + triangleSize(i - 1)).slice(0, i), sum([])]),
  );
  const held = r.scratch(triangleSize(size));
  const shape = held.take(triangleSize(size));
  r.set([held, shape.map(() => 0)]);
  r.loop(size, (a) => {
    const vector = vectors.row(a, size).take(size);
    const scaled = vector.map((entry) => entry.mul(exp(values.row(a).at())));
    const outer = vector.flatMap((entry, i) => scaled.slice(0, i + 1).map((one) => one.mul(entry)));
    r.set(adding(held, outer));
  });
  const traced = traceBlock(block, logScales, shape);
  r.set(...positions.map((at, i): [View, Expr] => [theta.from(at), traced[i]]));

  return (logDensity, slopes) => {
    const logJacobian = traced.at(-1)!;
    const along = positions.map((at) => slopes.at(at));
    const pulls = gradient(logJacobian.add(dot(along, traced)), [...logScales, ...shape]);
    const halved = toTriangle(pulls.slice(size), size).flatMap((row, i) =>
      row.map((pull, k) => pull.mul(k < i ? 0.5 : 1)),
    );
    const [alongShape, alongPairs] = [r.scratch(shape.length), r.scratch(pairs.length)];
    r.set(
      adding(logDensity, [logJacobian]),
      [alongShape, halved],
      [alongPairs, pairs.map(() => 0)],
      ...logScales.map((_, i): [View, Expr] => [slopes.from(positions[i]), pulls[i]]),
    );
    // The derivative of exp(F), one eigenvector at a time (Daleckii and Krein, 1965).
    r.loop(size, (a) => {
      const vector = vectors.row(a, size).take(size);
      const pushed = r.keep(
        symmetricTimes(toTriangle(alongShape.take(shape.length), size), vector),
      );
      const total = r.scratch(size);
      r.set([total, vector.map(() => 0)]);
      r.loop(size, (b) => {
        const other = vectors.row(b, size).take(size);
        const [first, second] = [a, b].map((index) => values.row(index).at());
        const half = first.sub(second).mul(0.5);
        const weight = dot(other, pushed)
          .mul(exp(first.sub(half)))
          .mul(sinhc(half));
        // This takes the response's determinant to second order, which is enough for a surrogate.
        const logCosh = log(exp(half).add(exp(half.neg())).mul(0.5));
        const spectral = log(sinhc(half))
          .mul(1 - 2 / size)
          .add(logCosh.mul(2 / size));
        const [slope] = gradient(spectral, [first]);
        r.set(
          adding(logDensity, [spectral.mul(0.5)]),
          adding(
            total,
            other.map((entry, i) => entry.mul(weight).add(vector[i].mul(slope))),
          ),
        );
      });
      r.set(
        adding(
          alongPairs,
          pairs.map(([i, k]) => vector[i].mul(total.at(k))),
        ),
      );
    });
    r.set(
      ...pairs.map((_, i): [View, Expr] => [
        slopes.from(positions[size + i]),
        alongPairs.at(i).mul(2),
      ]),
    );
  };
}

/** Overwrites the block's part of a place with that of θ, and gives the exact log Jacobian. */
function forwardOf(block: CorrelatedBlock): (point: Float64Array) => number {
  const { size, positions } = block;
  const pairs = pairsOf(size);
  const evaluate = evaluator(
    trace({ logScales: size, shape: triangleSize(size) }, ({ logScales, shape }) =>
      traceBlock(block, logScales, shape),
    ),
  );
  return (point) => {
    const own = Float64Array.from(positions, (at) => point[at]);
    const matrix = new Float64Array(size * size);
    pairs.forEach(([i, k], at) => (matrix[i * size + k] = matrix[k * size + i] = own[size + at]));
    const found = eigen(matrix, size);
    const shape = fromEigen(found.vectors, found.values.map(Math.exp)).filter(
      (_, at) => at % size <= at / size,
    );
    const out = new Float64Array(own.length + 1);
    evaluate({ logScales: own, shape }, out);
    positions.forEach((at, i) => (point[at] = out[i]));
    const response = diagonalResponse(found);
    return pairs.reduce(
      (total, [a, b]) => {
        const half = (found.values[a] - found.values[b]) / 2;
        return total + Math.log(Math.sinh(half) / half || 1);
      },
      out[own.length] + (response ? 2 * logDiagonal(response, size) : NaN),
    );
  };
}

/** log S and the entries of F, by Newton's method. */
function placeOf(precision: Float64Array, size: number): number[] {
  const diagonalOf = (matrix: Float64Array): Float64Array =>
    matrix.filter((_, at) => at % (size + 1) === 0);
  let logScales = diagonalOf(precision).map((entry) => -Math.log(entry) / 2);
  for (let step = 0; ; step++) {
    const { values, vectors } = eigen(
      precision.map(
        (entry, at) => entry * Math.exp(logScales[at % size] + logScales[Math.floor(at / size)]),
      ),
      size,
    );
    const logs = values.map(Math.log);
    const matrix = fromEigen(vectors, logs);
    const miss = diagonalOf(matrix);
    const response = diagonalResponse({ values: logs, vectors });
    if (!response || step === MOST_STEPS || Math.hypot(...miss) < 1e-9)
      return [...logScales, ...pairsOf(size).map(([i, k]) => matrix[i * size + k])];
    const move = solveTransposed(response, solveLower(response, miss));
    logScales = logScales.map((value, i) => value - move[i] / 2);
  }
}

/** For a θ of this dimension. Coordinates in no block stay as they are. */
export function matrixLogChart(dimension: number, blocks: CorrelatedBlock[]): Chart {
  let forwards: ReturnType<typeof forwardOf>[];
  return {
    toTheta(place) {
      const theta = place.slice();
      forwards ??= blocks.map(forwardOf);
      return { theta, logJacobian: forwards.reduce((total, forward) => total + forward(theta), 0) };
    },
    fromTheta(theta) {
      const place = theta.slice();
      for (const { size, positions, precision } of blocks)
        placeOf(precision(theta), size).forEach((value, i) => (place[positions[i]] = value));
      return place;
    },
    trace: (target) => (r, place, logDensity, slopes) => {
      const theta = r.scratch(dimension);
      r.set([theta, place.take(dimension)]);
      const backwards = blocks.map((block) => traceForward(r, block, place, theta));
      target(r, theta, logDensity, slopes);
      for (const backward of backwards) backward(logDensity, slopes);
    },
  };
}
