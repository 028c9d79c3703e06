import type { HierarchyProblem } from '../../populations/normal/problem.js';
import { widePrior } from './starts.js';

/** A factor of 5 × 10⁸, whose fourth power float32 still holds. */
const LOG_REACH = 20;

const known = new WeakMap<HierarchyProblem, Float64Array>();

/**
 * Heavy-tailed proposals now and then reach values whose exponential overflows. So the likelihood is
 * held constant where an effect is further than this from its start: by then it has long been flat or
 * zero. A slope on a column of small values reaches as much further. [effects]
 */
export function reachOf(problem: HierarchyProblem): Float64Array {
  if (!known.has(problem)) known.set(problem, measure(problem));
  return known.get(problem)!;
}

function measure(problem: HierarchyProblem): Float64Array {
  const { prior, likelihood } = problem;
  const size = prior.effects.length;
  const { lower } = widePrior(problem, 0);
  return Float64Array.from(prior.effects, ({ link }, d) => {
    if (link !== 'log') return Infinity;
    if (likelihood.kind === 'function') return 8 * LOG_REACH;
    const { design } = likelihood.trials;
    let entry = 0;
    for (let at = d; at < design.length; at += size + 1)
      entry = Math.max(entry, Math.abs(design[at]));
    // Where the density multiplies an effect by a column itself, only its prior tells its scale.
    const scale = likelihood.density.inputs.column > 1 ? Math.max(1, lower[d * size + d] / 2) : 1;
    return (LOG_REACH * scale) / Math.min(1, entry);
  });
}

/** For effects [groups, particles, effects]. */
export function withinReach(
  problem: HierarchyProblem,
  subjects: Int32Array,
  effects: Float64Array,
): Float64Array {
  const reach = reachOf(problem);
  const size = reach.length;
  const stride = effects.length / subjects.length;
  const points = effects.slice();
  for (let group = 0; group < subjects.length; group++) {
    for (let d = 0; d < size; d++) {
      const start = problem.starts[subjects[group] * size + d];
      for (let at = group * stride + d; at < (group + 1) * stride; at += size) {
        if (Math.abs(points[at] - start) > reach[d])
          points[at] = start + Math.sign(points[at] - start) * reach[d];
      }
    }
  }
  return points;
}

/** The name of an effect whose posterior means, [subjects, effects], come near that limit. */
export function strainedEffect(problem: HierarchyProblem, means: Float64Array): string | undefined {
  const reach = reachOf(problem);
  const at = means.findIndex(
    (mean, i) => Math.abs(mean - problem.starts[i]) > 0.8 * reach[i % reach.length],
  );
  return at < 0 ? undefined : problem.prior.effects[at % reach.length].name;
}
