/**
 * The posterior of θ if each subject's likelihood were the sum of its sites. The subjects' effects
 * then integrate out, so its density and gradient cost no trial.
 */
import { exp, max } from '../../../kernels/expression/expr.js';
import { gradient } from '../../../kernels/expression/grad.js';
import { triangleSize } from '../../../kernels/expression/matrix.js';
import type { TracedTarget } from '../../algorithms/annealing.js';
import { chartOf } from '../../is2/target.js';
import type { Population } from '../../populations/hierarchy.js';
import { posteriorTarget } from '../../populations/posterior.js';
import { siteWidth, traceConditional } from './conditional.js';

/** In the population's chart. It reads the tables of `siteTables`, and leaves out the sum of their offsets. */
export function surrogateTarget(population: Population): TracedTarget {
  const { classes, size, varying } = population;
  const target = posteriorTarget(
    population,
    (r, { subject, inClass, terms, mean, logScale, mass, slopes }) => {
      r.set([logScale, -1e30], [mass, 0], [slopes, Array(size + triangleSize(varying)).fill(0)]);
      const range = r
        .table('ranges')
        .row(subject, 2 * classes)
        .row(inClass, 2);
      const first = r.integer(range);
      r.loop(range.from(1), (k) => {
        const site = r.table('sites').row(first, siteWidth(size)).row(k, siteWidth(size));
        const at = mean.take(size);
        const { logMass, shift } = traceConditional(site, at, terms);
        const height = logMass.add(terms.logDeterminant);
        const top = max(logScale.at(), height);
        const [old, share] = [exp(logScale.at().sub(top)), exp(height.sub(top))];
        const along = gradient(logMass, [...at, ...terms.precision.flat()], shift);
        r.set(
          [logScale, top],
          [mass, mass.at().mul(old).add(share)],
          [slopes, along.map((slope, i) => slopes.at(i).mul(old).add(slope.mul(share)))],
        );
      });
    },
  );
  return chartOf(population).trace(target);
}
