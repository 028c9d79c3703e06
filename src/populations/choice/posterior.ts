/** The posterior of θ with its gradient, if nothing were random within a class. */
import { gradient } from '../../../kernels/expression/grad.js';
import { inline } from '../../../kernels/expression/lower.js';
import { dot, triangleSize } from '../../../kernels/expression/matrix.js';
import { adding } from '../../../kernels/routine/trace.js';
import { choiceDensity } from '../../likelihoods/choice/density.js';
import { type ChoiceProblem, rowCount } from '../../likelihoods/choice/problem.js';
import type { Hierarchy } from '../hierarchy.js';
import { posteriorTarget } from '../posterior.js';

export function pooledPosterior(
  problem: ChoiceProblem,
  { population, likelihood }: Hierarchy,
): ReturnType<NonNullable<Hierarchy['pooledPosterior']>> {
  const { rows, counts, runStart, effects: count } = problem.trials;
  const density = choiceDensity(problem);
  const width = density.inputs.column;
  const target = posteriorTarget(
    population,
    (r, { subject, inClass, mean, logScale, mass, slopes }) => {
      const w = mean.take(population.size);
      const effects = inline(likelihood.link, { w });
      const parameter = r.keep(effects);
      const along = r.scratch(count);
      r.set(
        [logScale, r.table('closed').row(inClass).at()],
        [mass, 1],
        [along, Array(count).fill(0)],
      );
      const range = r.table('ranges').row(subject, 2);
      const first = r.integer(range);
      r.loop(range.from(1), (i) => {
        const column = r.table('rows').row(first, width).row(i, width).take(width);
        const logLikelihood = inline<string>(density, { parameter, column })[0].mul(
          r.table('counts').row(first).row(i).at(),
        );
        r.set(adding(logScale, [logLikelihood]), adding(along, gradient(logLikelihood, parameter)));
      });
      r.set([
        slopes,
        [
          ...gradient(dot(effects, along.take(count)), w),
          ...Array(triangleSize(population.varying)).fill(0),
        ],
      ]);
    },
    false,
  );
  const ranges = Float64Array.from(
    [...runStart.subarray(0, -1)].flatMap((first, j) => [first, rowCount(problem, j)]),
  );
  return {
    target,
    tables: (occupied) => ({
      covariates: population.covariates,
      ranges,
      rows,
      counts,
      closed: new Float64Array(population.classes).fill(-1e30, occupied),
    }),
  };
}
