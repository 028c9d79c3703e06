/** At one θ, a site and a normal proposal say the same: the normal is the site times the population. */
import { triangleSize } from '../../../kernels/expression/matrix.js';
import {
  fromCholesky,
  multiply,
  type Rescues,
  ridgedCholesky,
  solveLower,
  solveTransposed,
} from '../../numerics/linear.js';
import type { Population } from '../../populations/hierarchy.js';
import { meanOf, termCount } from '../../populations/terms.js';
import type { Site } from '../sites/site.js';
import type { Normal } from './eis.js';

/** What one θ says of a unit: the mean of all of its w, and the precision of the entries that vary. */
export interface UnitPrior {
  mean: Float64Array;
  precision: Float64Array;
}

export function priorsAt(population: Population, terms: Float64Array): UnitPrior[] {
  const { subjects, classes, size, varying, targets } = population;
  const byClass = Array.from({ length: classes }, (_, c) => {
    const own = terms.subarray(c * termCount(population));
    const precision = new Float64Array(varying * varying).map((_, at) => {
      const [i, k] = [Math.floor(at / varying), at % varying];
      return own[targets.length + triangleSize(Math.max(i, k)) + Math.min(i, k)];
    });
    return { own, precision };
  });
  return Array.from({ length: subjects }, (_, j) =>
    byClass.map(({ own, precision }) => ({
      mean: meanOf(population, own, j).subarray(0, size),
      precision,
    })),
  ).flat();
}

export function normalOfSite(
  { centre, slope, curvature }: Site,
  { mean, precision }: UnitPrior,
  varying: number,
  rescues: Rescues,
): Normal {
  const total = precision.map(
    (entry, at) => entry + curvature[Math.floor(at / varying) * mean.length + (at % varying)],
  );
  const precisionLower = ridgedCholesky(total, varying, rescues);
  const bend = multiply(
    curvature,
    mean.map((value, d) => value - centre[d]),
  );
  const pull = slope.slice(0, varying).map((value, d) => value - bend[d]);
  const shift = solveTransposed(precisionLower, solveLower(precisionLower, pull));
  return { mean: shift.map((value, d) => value + mean[d]), precisionLower };
}

/** A unit's only site may have any height. `logMass` is about its log likelihood, for float32's sake. */
export function siteOfNormal(
  normal: Normal,
  { mean, precision }: UnitPrior,
  logMass: number,
): Site {
  const [size, varying] = [mean.length, normal.mean.length];
  const [centre, slope] = [mean.slice(), new Float64Array(size)];
  centre.set(normal.mean);
  slope.set(
    multiply(
      precision,
      normal.mean.map((value, d) => value - mean[d]),
    ),
  );
  const curvature = new Float64Array(size * size);
  fromCholesky(normal.precisionLower, varying).forEach((entry, at) => {
    curvature[Math.floor(at / varying) * size + (at % varying)] = entry - precision[at];
  });
  return { logHeight: logMass, centre, slope, curvature, logMass };
}
