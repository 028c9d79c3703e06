import type { Batch } from '../../../kernels/device.js';
import { subjectMean } from '../../populations/normal/prior.js';
import type { Factored, Structure } from '../../populations/normal/structure.js';
import { inverseFromCholesky, logDiagonal, ridgedCholesky } from '../../numerics/linear.js';
import { latticePoints } from '../../numerics/quasi-random.js';
import type { Random } from '../../numerics/random.js';
import {
  condition,
  type Conditional,
  emptyConditional,
  type Site,
  warpedConditioner,
} from '../../proposals/site.js';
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

/** Of the conditional's share, what goes to a second one where there are matched sites. */
const MATCHED_SHARE = 0.35;

/** The site's conditional is drawn this much wider in each direction. */
const WIDEN = 1.05;

/** Room for a subject's own components. Each size is another program to compile, so there are few. */
const SLOTS = [4, 6, 9];

export interface Batcher {
  layout: Layout;
  /** One group for each θ and subject, in that order, each with its own shift of the lattice. */
  batch(use: Use, thetas: Factored[], particles: number, random: Random): Batch;
}

/**
 * `offsets` [subjects] are taken off the log weights, so that float32 sums of them stay small. Sites
 * that are `matched` to the posterior's moments cover what a least-squares site leaves out.
 */
export function batcher(
  structure: Structure,
  proposals: SubjectProposal[],
  starts: Float64Array,
  offsets: Float64Array,
  matched?: Site[],
): Batcher {
  const { effects: size, subjects, prior, columns } = structure;
  const own = proposals.reduce((most, { mixture }) => Math.max(most, mixture.weights.length), 0);
  const following = matched ? 3 : 2;
  const layout = layoutOf(
    structure,
    following + SLOTS.find((slots) => slots >= own)!,
    following - 1,
  );
  const { width, components } = layout;
  const normalPeak = logStandardPeak(size, Infinity);

  function putFactor(values: Float64Array, at: number, factor: Float64Array, scale: number): void {
    at += 1 + size;
    for (let d = 0; d < size; d++) {
      for (let e = 0; e <= d; e++) values[at++] = scale * factor[d * size + e];
    }
  }

  /** Of the components that follow θ. */
  function sharesOf(use: Use): number[] {
    const { prior, conditional } = SHARES[use];
    return matched
      ? [prior, MATCHED_SHARE * conditional, (1 - MATCHED_SHARE) * conditional]
      : [prior, conditional];
  }

  /** What does not depend on θ: [subjects, width]. */
  function template(use: Use): Float64Array {
    const values = new Float64Array(subjects * width);

    proposals.forEach(({ mixture, warp }, j) => {
      const row = values.subarray(j * width, (j + 1) * width);
      row.set(starts.subarray(j * size, (j + 1) * size), layout.start);
      row.set(warp.centre, layout.centre);
      row.set(warp.powers, layout.powers);
      columns.forEach((column, c) => (row[layout.covariates + c] = column[j]));
      sharesOf(use).reduce((sum, share, k) => (row[layout.cumulative + k] = sum + share), 0);
      for (let k = following; k < components; k++) {
        // A subject with fewer components repeats its first, with no weight.
        const index = k - components + mixture.weights.length;
        const { mean, lower, logPeak } = mixture.components[Math.max(0, index)];
        const weight = (mixture.weights[index] ?? 0) * (1 - row[layout.cumulative + following - 1]);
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
  const first = layout.component(0);

  function putConditional(
    values: Float64Array,
    at: number,
    logShare: number,
    { mean, factor }: Conditional,
  ): void {
    values[at] = logShare - size * Math.log(WIDEN) + normalPeak + logDiagonal(factor, size);
    for (let d = 0; d < size; d++) values[at + 1 + d] = mean[d];
    putFactor(values, at, factor, 1 / WIDEN);
  }

  function batch(use: Use, thetas: Factored[], particles: number, random: Random): Batch {
    const groupValues = new Float64Array(thetas.length * subjects * width);
    const logShares = sharesOf(use).map(Math.log);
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
        groupValues[row + first] = logShares[0] + logPeak;
        putFactor(groupValues, row + first, factor, 1);
        putConditional(
          groupValues,
          row + layout.component(layout.plain),
          logShares[layout.plain],
          conditional,
        );
        if (matched) {
          const { mean } = condition(matched[j], origin, within.precision, plain);
          for (let d = 0; d < size; d++) mean[d] -= origin[d];
          putConditional(groupValues, row + layout.component(1), logShares[1], plain);
        }
        for (let d = 0; d < size; d++) {
          groupValues[row + layout.origin + d] = origin[d];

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
