/** The exact posterior of θ with its gradient, for a choice model in which nothing is random. */
import { gradient } from '../../../kernels/expression/grad.js';
import { inline } from '../../../kernels/expression/lower.js';
import { dot } from '../../../kernels/expression/matrix.js';
import type { Launch } from '../../../kernels/routine/routine.js';
import { adding } from '../../../kernels/routine/trace.js';
import type { TracedTarget } from '../../algorithms/annealing.js';
import { choiceDensity } from '../../likelihoods/choice/density.js';
import { type ChoiceProblem, rowCount } from '../../likelihoods/choice/problem.js';
import type { Hierarchy } from '../hierarchy.js';
import { posteriorTarget } from '../posterior.js';

export function exactPosterior(
  problem: ChoiceProblem,
  { population, likelihood }: Hierarchy,
): { target: TracedTarget; tables: Launch['tables'] } {
  const { rows, counts, runStart, effects: count } = problem.trials;
  const density = choiceDensity(problem);
  const width = density.inputs.column;
  const target = posteriorTarget(population, (r, { subject, mean, logScale, mass, slopes }) => {
    const w = mean.take(population.size);
    const effects = inline(likelihood.link, { w });
    const parameter = r.keep(effects);
    const along = r.scratch(count);
    r.set([logScale, 0], [mass, 1], [along, Array(count).fill(0)]);
    const range = r.table('ranges').row(subject, 2);
    const first = r.integer(range);
    r.loop(range.from(1), (i) => {
      const column = r.table('rows').row(first, width).row(i, width).take(width);
      const logLikelihood = inline<string>(density, { parameter, column })[0].mul(
        r.table('counts').row(first).row(i).at(),
      );
      r.set(adding(logScale, [logLikelihood]), adding(along, gradient(logLikelihood, parameter)));
    });
    r.set([slopes, gradient(dot(effects, along.take(count)), w)]);
  });
  const ranges = Float64Array.from(
    [...runStart.subarray(0, -1)].flatMap((first, j) => [first, rowCount(problem, j)]),
  );
  return { target, tables: { covariates: population.covariates, ranges, rows, counts } };
}
