import type { Device, Kernel } from '../../kernels/device.js';
import { trace } from '../../kernels/expression/expr.js';
import { singleRun } from '../../kernels/trials.js';
import { putBlock, takeBlock, type Theta } from '../populations/normal/prior.js';
import {
  type Factored,
  factored,
  meanPrecision,
  type Structure,
} from '../populations/normal/structure.js';
import {
  average,
  dot,
  logDiagonal,
  multiply,
  ridgedCholesky,
  solveTransposed,
} from '../numerics/linear.js';
import type { Random } from '../numerics/random.js';
import { LOG_2PI, logMultiGamma } from '../numerics/special.js';
import { drawInverseWishart } from '../numerics/wishart.js';

/**
 * An equal mixture of the normal-inverse-Wishart conditionals of θ, one for each of many posterior
 * draws of the effects: Σ ~ IW(ν, Ψ_k) in each block, and μ | Σ ~ N(m_k, meanPrecision(Σ⁻¹)⁻¹).
 */
export interface Conjugate {
  /** [components, coefficients]: m_k. */
  means: Float64Array;
  /** [components, pairs]: the free entries of Ψ_k. */
  scales: Float64Array;
}

export interface ConjugateProposal {
  components: number;
  draw(component: number, random: Random): Factored;
  logDensities(thetas: Factored[]): Promise<Float64Array>;
}

/** A kernel with no likelihood, whose points are a log weight and features. */
export function openMixtureKernel(structure: Structure, device: Device): Promise<Kernel> {
  const features = structure.pairs.length + structure.prior.coefficients.length;
  return device.compile({
    density: trace({ parameter: 1, column: 1 }, ({ parameter, column }) => [
      parameter[0].mul(column[0]),
    ]),
    trials: singleRun(Float64Array.of(0)),
    particle: trace({ point: 1 + features, group: 0 }, ({ point }) => [0, ...point]),
  });
}

/**
 * A component's log density is linear in Σ⁻¹ and in meanPrecision × μ, so the mixture's is one
 * matrix product and a log-mean-exp on the device. All terms are centred, or float32 would cancel.
 */
export function conjugateProposal(
  structure: Structure,
  { means, scales }: Conjugate,
  kernel: Kernel,
): ConjugateProposal {
  const { prior, pairs, gram, effects: size } = structure;
  const count = prior.coefficients.length;
  const components = means.length / count;
  const features = pairs.length + count;
  const degrees = prior.blocks.map((block) => prior.df + block.length - 2 + structure.subjects);
  const meanOf = (k: number): Float64Array => means.subarray(k * count, (k + 1) * count);
  const centre = average(Array.from({ length: components }, (_, k) => meanOf(k)));
  const factors: Float64Array[][] = [];

  const rows = Array.from({ length: components }, (_, k) => {
    const row = new Float64Array(1 + features);
    const scale = new Float64Array(size * size);
    pairs.forEach(([d, e], i) => (scale[d * size + e] = scales[k * pairs.length + i]));
    factors[k] = prior.blocks.map((block, b) => {
      const lower = ridgedCholesky(takeBlock(scale, size, block), block.length);
      row[0] += degrees[b] * logDiagonal(lower, block.length);
      return lower;
    });
    const shift = row.subarray(1 + pairs.length);
    for (let q = 0; q < count; q++) shift[q] = means[k * count + q] - centre[q];
    prior.coefficients.forEach(({ effect, sd }, q) => {
      row[0] -= 0.5 * (shift[q] / sd) ** 2;
      for (let r = 0; r < count; r++) {
        scale[effect * size + prior.coefficients[r].effect] +=
          gram[q * count + r] * shift[q] * shift[r];
      }
    });
    pairs.forEach(([d, e], i) => (row[1 + i] = scale[d * size + e]));
    return row;
  });
  const typical = average(rows);
  const points = new Float64Array(components * (1 + features));
  rows.forEach((row, k) => {
    for (let i = 0; i <= features; i++) points[k * (1 + features) + i] = row[i] - typical[i];
  });
  const constant = prior.blocks.reduce(
    (sum, { length }, b) =>
      sum - (degrees[b] * length * Math.LN2) / 2 - logMultiGamma(length, degrees[b] / 2),
    typical[0] - (count / 2) * LOG_2PI,
  );
  const typicalFeatures = typical.subarray(1);
  const offset = new Float64Array(count);

  /** Fills in one draw's coefficients, and returns the terms that all components share. */
  function expand({ mu, lower, precision }: Factored, coefficients: Float64Array): number {
    for (let i = 0; i < pairs.length; i++) {
      const [d, e] = pairs[i];
      coefficients[i] = (d === e ? -0.5 : -1) * precision[d * size + e];
    }
    const information = meanPrecision(structure, precision);
    for (let q = 0; q < count; q++) offset[q] = mu[q] - centre[q];
    const pull = multiply(information, offset, coefficients.subarray(pairs.length));
    let sum = constant + dot(coefficients, typicalFeatures) - 0.5 * dot(pull, offset);
    prior.blocks.forEach((block, b) => {
      for (const d of block) sum -= (degrees[b] + block.length + 1) * Math.log(lower[d * size + d]);
    });
    return sum + logDiagonal(ridgedCholesky(information, count), count);
  }

  return {
    components,
    draw(k, random) {
      const theta: Theta = { mu: random.normals(count), covariance: new Float64Array(size * size) };
      prior.blocks.forEach((block, b) => {
        const drawn = drawInverseWishart(degrees[b], factors[k][b], block.length, random);
        putBlock(theta.covariance, size, block, drawn);
      });
      const result = factored(theta);
      solveTransposed(ridgedCholesky(meanPrecision(structure, result.precision), count), result.mu);
      for (let q = 0; q < count; q++) result.mu[q] += means[k * count + q];
      return result;
    },
    async logDensities(thetas) {
      const coefficients = new Float64Array(thetas.length * features);
      const shared = thetas.map((theta, i) =>
        expand(theta, coefficients.subarray(i * features, (i + 1) * features)),
      );
      const { logMeans } = await kernel.averageShared(
        {
          subjects: Int32Array.of(0),
          groupValues: new Float64Array(0),
          particles: components,
          points,
        },
        coefficients,
      );
      return logMeans.map((logMean, i) => logMean + shared[i]);
    },
  };
}
