import type { Random } from '../numerics/random.js';
import { drawMixture, logMixtureDensity, type Mixture } from './mixture.js';
import { student, type Student } from './student.js';
import { fromCholesky } from '../numerics/linear.js';

/**
 * Box–Cox coordinates y = (exp(λ (α − centre)) − 1) / λ, or α − centre where λ is 0. A likelihood is
 * often near normal in its parameters and curved in their logs, and this straightens it.
 */
export interface Warp {
  centre: Float64Array;
  /** [effects]: each λ. */
  powers: Float64Array;
}

/** A mixture in warped coordinates. Its mass below y = −1/λ belongs to no α, and is lost. */
export interface WarpedMixture {
  warp: Warp;
  mixture: Mixture;
}

/** Writes the point at from[at] to out[to], and returns log |∂y / ∂α|. */
export function warpPoint(
  { centre, powers }: Warp,
  from: Float64Array,
  at: number,
  out: Float64Array,
  to: number,
): number {
  let logJacobian = 0;
  for (let d = 0; d < centre.length; d++) {
    const away = from[at + d] - centre[d];
    out[to + d] = powers[d] ? (Math.exp(powers[d] * away) - 1) / powers[d] : away;
    logJacobian += powers[d] * away;
  }
  return logJacobian;
}

/** Turns the point at y[at] into α in place, and returns log |∂y / ∂α|: NaN if it is no α. */
export function unwarpPoint({ centre, powers }: Warp, y: Float64Array, at: number): number {
  let logJacobian = 0;
  for (let d = 0; d < centre.length; d++) {
    const away = powers[d] ? Math.log(1 + powers[d] * y[at + d]) / powers[d] : y[at + d];
    logJacobian += powers[d] * away;
    y[at + d] = centre[d] + away;
  }
  return Number.isFinite(logJacobian) ? logJacobian : NaN;
}

function stretched({ lower, df }: Student, mean: Float64Array, slopes: Float64Array): Student {
  const size = mean.length;
  return student(
    mean,
    fromCholesky(
      lower.map((value, i) => value * slopes[Math.floor(i / size)]),
      size,
    ),
    df,
  );
}

/** To first order around its mean. */
export function warpNormal(warp: Warp, normal: Student): Student {
  const mean = new Float64Array(normal.mean.length);
  warpPoint(warp, normal.mean, 0, mean, 0);
  return stretched(
    normal,
    mean,
    mean.map((y, d) => 1 + warp.powers[d] * y),
  );
}

export function unwarpNormal(warp: Warp, normal: Student): Student {
  const mean = normal.mean.slice();
  unwarpPoint(warp, mean, 0);
  return stretched(
    normal,
    mean,
    normal.mean.map((y, d) => 1 / (1 + warp.powers[d] * y)),
  );
}

/** Draws α into `out`, and returns its log density. Lost draws are repeated, which scales that. */
export function drawWarped(
  { warp, mixture }: WarpedMixture,
  random: Random,
  out: Float64Array,
): number {
  for (;;) {
    const logDensity =
      logMixtureDensity(mixture, drawMixture(mixture, random, out)) + unwarpPoint(warp, out, 0);
    if (Number.isFinite(logDensity)) return logDensity;
  }
}

/** At the point from[at]; `scratch` holds one point. */
export function logWarpedDensity(
  { warp, mixture }: WarpedMixture,
  from: Float64Array,
  at: number,
  scratch: Float64Array,
): number {
  return warpPoint(warp, from, at, scratch, 0) + logMixtureDensity(mixture, scratch);
}
