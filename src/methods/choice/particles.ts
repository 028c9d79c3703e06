/**
 * Particle graphs. All groups use the same points, uniforms followed by a sign that makes
 * antithetic pairs, and each group shifts them by its own random vector. A group's values are the
 * packed θ, that shift, and then whatever its proposal needs.
 */
import type { ParticleGraph } from '../../../kernels/device.js';
import { floor, sum, trace, type Expr } from '../../../kernels/expression/expr.js';
import { logNormalDensity } from '../../../kernels/expression/functions.js';
import { coefficientsOf, packedSize, tastesOf } from '../../likelihoods/choice/effects.js';
import { type ChoiceProblem, latentCount } from '../../likelihoods/choice/problem.js';
import type { Normal } from '../../proposals/eis.js';

export interface Sampler {
  /** How many values a group has beyond θ and the shift. */
  values: number;
  /** How many inputs a point has beyond the uniforms. The first is the sign. */
  marks: number;
  /** The subject's standard normals, and the log of their prior over their proposal. */
  draw(uniforms: Expr[], marks: Expr[], values: Expr[]): { normals: Expr[]; logRatio: Expr };
}

export function particleGraph(problem: ChoiceProblem, sampler: Sampler): ParticleGraph {
  const latent = latentCount(problem);
  const packed = packedSize(problem);
  const inputs = { point: latent + sampler.marks, group: packed + latent + sampler.values };
  return trace(inputs, ({ point, group }) => {
    const uniforms = point.slice(0, latent).map((coordinate, k) => {
      const shifted = coordinate.add(group[packed + k]);
      return shifted.sub(floor(shifted));
    });
    const { normals, logRatio } = sampler.draw(
      uniforms,
      point.slice(latent),
      group.slice(packed + latent),
    );
    const tastes = tastesOf(problem, group.slice(0, packed), normals);
    return [...coefficientsOf(problem, tastes), logRatio];
  });
}

export const normalSize = (latent: number): number => latent + (latent * (latent + 1)) / 2 + 1;

/** The mean; L by rows, with the reciprocals of its diagonal; and log |L⁻¹|. */
export function writeNormal(
  { mean, precisionLower }: Normal,
  out: Float64Array,
  at: number,
): number {
  const size = mean.length;
  let determinant = 1;
  for (let i = 0; i < size; i++) out[at++] = mean[i];
  for (let i = 0; i < size; i++) {
    for (let k = 0; k < i; k++) out[at++] = precisionLower[i * size + k];
    determinant *= out[at++] = 1 / precisionLower[i * size + i];
  }
  out[at++] = Math.log(Math.max(determinant, Number.MIN_VALUE));
  return at;
}

export interface TracedNormal {
  /** mean + L⁻ᵀ e */
  colour(whitened: Expr[]): Expr[];
  /** Lᵀ (u − mean) */
  whiten(values: Expr[]): Expr[];
  logDeterminant: Expr;
}

export function readNormal(values: Expr[], size: number): TracedNormal {
  const entry = (i: number, k: number): Expr => values[size + (i * (i + 1)) / 2 + k];
  const below = (k: number, x: Expr[]): Expr =>
    sum(x.slice(k + 1).map((value, i) => value.mul(entry(k + 1 + i, k))));
  return {
    colour(whitened) {
      const x = [...whitened];
      for (let k = size - 1; k >= 0; k--) x[k] = x[k].sub(below(k, x)).mul(entry(k, k));
      return x.map((value, k) => value.add(values[k]));
    },
    whiten(normals) {
      const x = normals.map((value, k) => value.sub(values[k]));
      return x.map((value, k) => value.div(entry(k, k)).add(below(k, x)));
    },
    logDeterminant: values[normalSize(size) - 1],
  };
}

export const logStandardNormal = (values: Expr[]): Expr =>
  sum(values.map((value) => value.square()))
    .mul(-0.5)
    .add(logNormalDensity(0).mul(values.length));

/** [2 × count, dimension + 1]: every point twice, with the signs 1 and −1. */
export function antithetic(points: Float64Array, count: number): Float64Array {
  const dimension = points.length / count;
  const paired = new Float64Array(2 * count * (dimension + 1));
  for (let n = 0, at = 0; n < 2 * count; n++) {
    for (let k = 0; k < dimension; k++) paired[at++] = points[(n >> 1) * dimension + k];
    paired[at++] = n % 2 ? -1 : 1;
  }
  return paired;
}
