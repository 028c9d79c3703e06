/**
 * x = centre + scale · y (1 + p y + |p| √(1 + y²)), for each coordinate. A normal y gives x an
 * exponential tail on the side of p's sign. The log of an SD that may be near zero has such a tail.
 */
import { abs, type Expr, sqrt, sum } from '../../kernels/expression/expr.js';

export interface Skew {
  centres: Float64Array;
  scales: Float64Array;
  /** Each p. */
  bends: Float64Array;
}

/** x and ∂x/∂y, from y and one coordinate's centre, scale and bend. */
export function traceSkew(y: Expr, [centre, scale, bend]: Expr[]): { x: Expr; slope: Expr } {
  const root = sqrt(y.square().add(1));
  const factor = sum([bend.mul(y), abs(bend).mul(root), 1]);
  const slope = factor.add(y.mul(bend.add(abs(bend).mul(y).div(root))));
  return { x: centre.add(scale.mul(y.mul(factor))), slope: scale.mul(slope) };
}

const bent = (y: number, p: number): number => y * (1 + p * y + Math.abs(p) * Math.sqrt(1 + y * y));

function bentSlope(y: number, p: number): number {
  const root = Math.sqrt(1 + y * y);
  return 1 + 2 * p * y + Math.abs(p) * (root + (y * y) / root);
}

/** The y of a point x, with the log of |∂x/∂y|. A gradient along x becomes that of y's density. */
export function unskew(
  { centres, scales, bends }: Skew,
  x: Float64Array,
  gradient?: Float64Array,
): { y: Float64Array; logJacobian: number } {
  let logJacobian = 0;
  const y = new Float64Array(x.length);
  for (let d = 0; d < x.length; d++) {
    const p = bends[d];
    const wanted = (x[d] - centres[d]) / scales[d];
    let v = wanted / Math.sqrt(1 + Math.abs(p) + 2 * Math.max(0, p * wanted));
    for (let miss = 1; Math.abs(miss) > 1e-6 * (1 + Math.abs(v)); v -= miss)
      miss = (bent(v, p) - wanted) / bentSlope(v, p);
    y[d] = v;
    const slope = bentSlope(v, p);
    logJacobian += Math.log(scales[d] * slope);
    if (!gradient) continue;
    const curvature = 2 * p + (Math.abs(p) * v * (3 + 2 * v * v)) / (1 + v * v) ** 1.5;
    gradient[d] = gradient[d] * scales[d] * slope + curvature / slope;
  }
  return { y, logJacobian };
}

/** Gives y about the skewness 0, the median 0 and the variance 1. */
export function fitSkew(points: Float64Array[]): Skew {
  const [centres, scales, bends] = [0, 0, 0].map(() => new Float64Array(points[0].length));
  for (let d = 0; d < centres.length; d++) {
    let [mean, second, third] = [0, 0, 0];
    for (const point of points) mean += point[d] / points.length;
    for (const point of points) {
      const away = point[d] - mean;
      second += (away * away) / points.length;
      third += (away * away * away) / points.length;
    }
    // The log of a half-normal has the skewness −1.5, and is fitted best by p = −0.5.
    const skewness = Math.max(-1.8, Math.min(1.8, third / second ** 1.5 || 0));
    const p = (bends[d] = skewness / (6 - 2 * Math.abs(skewness)));
    // The mean of the bent normal is p, and E y² √(1 + y²) is 1.92.
    scales[d] = Math.sqrt(second / (1 + 3.84 * Math.abs(p) + 6 * p * p)) || 1e-9;
    centres[d] = mean - p * scales[d];
  }
  return { centres, scales, bends };
}
