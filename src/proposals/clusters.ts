/** The M step of stochastic EM (Celeux and Diebolt, 1985), for a mixture whose components differ widely in size. */
import type { TaskContext } from '../is2/ledger.js';
import { concatenate, fromCholesky, moments } from '../numerics/linear.js';
import { blend } from './blend.js';
import { fitMixture, type Mixture } from './mixture.js';
import { student, type Student } from './student.js';

/** In members for each coordinate: under the first a component is dropped, and over the second it is split. */
const FEWEST = 0.5;
const ENOUGH_FOR_TWO = 30;

/**
 * Fits each component to its own members, with its old scale counted as a few more. The largest are
 * split in two, up to `most` components in all.
 */
export function refitClusters(
  { components }: Mixture,
  clusters: Float64Array[][],
  most: number,
  { random, ledger }: TaskContext,
): Mixture {
  const size = components[0].mean.length;
  const bySize = [...clusters.keys()].sort((a, b) => clusters[b].length - clusters[a].length);
  const kept = bySize.filter((k, rank) => !rank || clusters[k].length >= FEWEST * size);
  return blend(
    ...kept.map((k, rank): [number, Student | Mixture] => {
      const [{ lower, df }, count, points] = [
        components[k],
        clusters[k].length,
        concatenate(clusters[k]),
      ];
      if (count > ENOUGH_FOR_TWO * size && kept.length + rank < most) {
        return [
          count,
          fitMixture(points, size, { components: 2, df, iterations: 6, rescues: ledger }, random)
            .mixture,
        ];
      }
      const { mean, covariance } = moments(points, size);
      const old = fromCholesky(lower, size);
      const scale = covariance.map(
        (entry, i) => entry + ((old[i] - entry) * 2 * size) / (count + 2 * size),
      );
      return [count, student(mean, scale, df, ledger)];
    }),
  );
}
