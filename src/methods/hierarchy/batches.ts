import type { Batch } from '../../../kernels/device.js';
import { subjectMean } from '../../models/hierarchy/prior.js';
import type { Factored, Structure } from '../../models/hierarchy/structure.js';
import { inverseFromCholesky, logDiagonal, ridgedCholesky } from '../../numerics/linear.js';
import { latticePoints } from '../../numerics/quasi-random.js';
import type { Random } from '../../numerics/random.js';
import { condition, emptyConditional, warpedConditioner } from '../../proposals/site.js';
import { logStandardPeak } from '../../proposals/student.js';
import { type Layout, layoutOf } from './particles.js';
import type { SubjectProposal } from './subjects.js';

/**
 * The shares of N(μ, Σ) and of the site times N(μ, spread × Σ). The subject's own mixture has the rest.
 * Shared particles must also serve a θ under which the subject lies far along its likelihood's ridge.
 */
const SHARES = {
  shared: { prior: 0.005, conditional: 0.15, spread: 4 },
  fresh: { prior: 0.1, conditional: 0.7, spread: 1 },
};
export type Use = keyof typeof SHARES;

/** The site's conditional is drawn this much wider in each direction. */
const WIDEN = 1.05;

/** Room for a subject's own components. Each size is another program to compile, so there are few. */
const SLOTS = [4, 6, 9];

export interface Batcher {
  layout: Layout;
  /** One group for each θ and subject, in that order, each with its own shift of the lattice. */
  batch(use: Use, thetas: Factored[], particles: number, random: Random): Batch;
}

/** `offsets` [subjects] are taken off the log weights, so that float32 sums of them stay small. */
export function batcher(
  structure: Structure,
  proposals: SubjectProposal[],
  starts: Float64Array,
  offsets: Float64Array,
): Batcher {
  const { effects: size, subjects, prior, columns } = structure;
  const own = proposals.reduce((most, { mixture }) => Math.max(most, mixture.weights.length), 0);
  const layout = layoutOf(structure, 2 + SLOTS.find((slots) => slots >= own)!);
  const { width, components } = layout;
  const normalPeak = logStandardPeak(size, Infinity);

  function putFactor(values: Float64Array, at: number, factor: Float64Array, scale: number): void {
    at += 1 + size;
    for (let d = 0; d < size; d++) {
      for (let e = 0; e <= d; e++) values[at++] = scale * factor[d * size + e];
    }
  }

  /** What does not depend on θ: [subjects, width]. */
  function template(use: Use): Float64Array {
    const values = new Float64Array(subjects * width);
    const shares = SHARES[use];
    proposals.forEach(({ mixture, warp }, j) => {
      const row = values.subarray(j * width, (j + 1) * width);
      row.set(starts.subarray(j * size, (j + 1) * size), layout.start);
      row.set(warp.centre, layout.centre);
      row.set(warp.powers, layout.powers);
      columns.forEach((column, c) => (row[layout.covariates + c] = column[j]));
      row[layout.cumulative] = shares.prior;
      row[layout.cumulative + 1] = shares.prior + shares.conditional;
      for (let k = 2; k < components; k++) {
        // A subject with fewer components repeats its first, with no weight.
        const index = k - components + mixture.weights.length;
        const { mean, lower, logPeak } = mixture.components[Math.max(0, index)];
        const weight = (mixture.weights[index] ?? 0) * (1 - row[layout.cumulative + 1]);
        const at = layout.component(k);
        row[layout.cumulative + k] = row[layout.cumulative + k - 1] + weight;
        row[at] = weight ? Math.log(weight) + logPeak : -1e30;
        row.set(mean, at + 1);
        putFactor(row, at, ridgedCholesky(inverseFromCholesky(lower, size), size), 1);
      }
    });
    return values;
  }
  const templates: Partial<Record<Use, Float64Array>> = {};
  const origin = new Float64Array(size);
  const plain = emptyConditional(size);
  const conditionWarped = warpedConditioner(size);
  const [first, second] = [0, 1].map(layout.component);

  function batch(use: Use, thetas: Factored[], particles: number, random: Random): Batch {
    const groupValues = new Float64Array(thetas.length * subjects * width);
    const logPriorShare = Math.log(SHARES[use].prior);
    const logConditionalShare = Math.log(SHARES[use].conditional) - size * Math.log(WIDEN);
    thetas.forEach(({ mu, precision }, i) => {
      groupValues.set((templates[use] ??= template(use)), i * subjects * width);
      const factor = ridgedCholesky(precision, size);
      const logPeak = normalPeak + logDiagonal(factor, size);
      const within = {
        mean: origin,
        precision: precision.map((value) => value / SHARES[use].spread),
      };
      for (let j = 0, row = i * subjects * width; j < subjects; j++, row += width) {
        for (let u = 0; u < layout.uniforms; u++)
          groupValues[row + layout.shift + u] = random.uniform();
        const { site, warpedSite, warp } = proposals[j];
        const near = condition(
          site,
          subjectMean(prior, mu, j, origin),
          within.precision,
          plain,
        ).mean;
        const conditional = conditionWarped(warpedSite, warp, within, near);
        groupValues[row + layout.constant] = logPeak - offsets[j];
        groupValues[row + first] = logPriorShare + logPeak;
        putFactor(groupValues, row + first, factor, 1);
        groupValues[row + second] =
          logConditionalShare + normalPeak + logDiagonal(conditional.factor, size);
        putFactor(groupValues, row + second, conditional.factor, 1 / WIDEN);
        for (let d = 0; d < size; d++) {
          groupValues[row + layout.origin + d] = origin[d];
          groupValues[row + second + 1 + d] = conditional.mean[d];
          groupValues[row + layout.centre + d] -= origin[d];
        }
      }
    });
    return {
      subjects: new Int32Array(thetas.length * subjects).map((_, group) => group % subjects),
      groupValues,
      particles,
      points: latticePoints(particles, layout.uniforms),
    };
  }

  return { layout, batch };
}
