/** Subjects without a group. The parameters are all of their effects, subject by subject. */
import { effectColumns } from '../../data/effects.js';
import type { Model } from '../../model-file/model.js';
import { logNormalDensity } from '../../numerics/special.js';
import { scaleOf } from './links.js';
import type { HierarchyProblem } from './problem.js';

export function separateParameters({
  subjects,
  prior: { effects, coefficients },
}: HierarchyProblem): Required<Pick<Model, 'parameters' | 'logPrior' | 'drawPrior'>> {
  const names = effectColumns({ subjects, effects });
  const priors = subjects.flatMap(() => coefficients);
  return {
    parameters: names.map((name, i) => ({ name, scale: scaleOf(effects[priors[i].effect].link) })),
    logPrior: (values) =>
      priors.reduce((sum, { mean, sd }, i) => sum + logNormalDensity(values[i], mean, sd), 0),
    drawPrior: (random) => Float64Array.from(priors, ({ mean, sd }) => mean + sd * random.normal()),
  };
}
