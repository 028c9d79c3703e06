/**
 * A site is the exponential of a quadratic in w, and a unit's likelihood is approximated by the sum of
 * a few. Expectation propagation (Minka, 2001) fits them: each is moved until its part of the
 * surrogate posterior of w has the mass, mean and covariance of its part of the true one.
 */
import { triangleSize } from '../../../kernels/expression/matrix.js';
import type { Launch } from '../../../kernels/routine/routine.js';
import type { Mode } from '../../algorithms/optimise.js';
import { eigen, fromEigen } from '../../numerics/eigen.js';
import {
  cholesky,
  dot,
  fromCholesky,
  inverseFromCholesky,
  invertLower,
  logDiagonal,
  multiply,
  type Rescues,
  ridgedCholesky,
  sandwich,
  solveLower,
} from '../../numerics/linear.js';
import { logSumExp } from '../../numerics/log-sum.js';
import type { Population } from '../../populations/hierarchy.js';
import { logStudentDensity, student, type Student } from '../student.js';
import { siteWidth } from './conditional.js';

/** log site(w) = logHeight + slope · x − ½ xᵀ curvature x, with x = w − centre. */
export interface Site {
  logHeight: number;
  centre: Float64Array;
  slope: Float64Array;
  curvature: Float64Array;
  /** The log of its integral under the population, at a typical θ. */
  logMass: number;
  /** The highest log likelihood that its unit's particles have met, which its peak should not pass by much. */
  ceiling?: number;
  /** True for a first site that is only a part of another's mode. */
  spur?: boolean;
}

export const MOST_SITES = 8;

/** A site's sums: for the posterior and then the surrogate, Σ v, Σ v², Σ v x and Σ v x xᵀ. */
export const momentsWidth = (size: number): number => 2 * (2 + size + triangleSize(size));

/** A site keeps this share of the posterior's precision in every direction. More would bend a flat likelihood. */
const LEAST_CURVATURE = 1e-5;
/** Along any axis, its peak is at most this far above its centre. Higher ones have lured θ far from the posterior. */
const MOST_RISE = 4;
/** It may always rise this far, whatever its ceiling. */
const LEAST_RISE = 0.1;
/** As a share of each variance. A mode that lies any flatter against a wall cannot be factored in float32. */
const LEAST_THICKNESS = 1e-4;

function corner(matrix: Float64Array, size: number, varying: number): Float64Array {
  if (size === varying) return matrix;
  const part = new Float64Array(varying * varying);
  for (let i = 0; i < varying; i++)
    part.set(matrix.subarray(i * size, i * size + varying), i * varying);
  return part;
}

/**
 * A site that is flat or convex would give a wide Σ, or a far shared entry, any likelihood at all. This adds the
 * curvature that keeps its peak within reach in the first `varying` entries, on the axes of `precision`, which is that of the posterior.
 */
function makeConcave(site: Site, precision: Float64Array, varying: number, rescues: Rescues): Site {
  const size = site.centre.length;
  const [own, total] = [site.curvature, precision].map((matrix) => corner(matrix, size, varying));
  const rise = Math.min(
    MOST_RISE,
    Math.max(0, (site.ceiling ?? Infinity) - site.logHeight) + LEAST_RISE,
  );
  const margin = cholesky(
    own.map((entry, i) => entry - LEAST_CURVATURE * total[i]),
    varying,
  );
  const whitened = margin && solveLower(margin, site.slope.slice(0, varying));
  if (whitened && dot(whitened, whitened) < 2 * rise) return site;

  const lower = ridgedCholesky(total, varying, rescues);
  const { values, vectors } = eigen(sandwich(invertLower(lower, varying), own, varying), varying);
  const slope = solveLower(lower, site.slope.slice(0, varying));
  const lacks = values.map((value, k) => {
    const along = dot(slope, vectors.subarray(k * varying, (k + 1) * varying));
    return Math.max(0, Math.max(LEAST_CURVATURE, Math.min(0.5, along ** 2 / (2 * rise))) - value);
  });
  sandwich(lower, fromEigen(vectors, lacks), varying).forEach((entry, i) => {
    site.curvature[Math.floor(i / varying) * size + (i % varying)] += entry;
  });
  site.logHeight += lacks.reduce((sum, lack) => sum + Math.log1p(lack) / 2, 0);
  return site;
}

/** The site that turns this prior into this mode. */
export function siteOfMode(
  { normal: found, logMass }: Mode,
  prior: Student,
  rescues: Rescues,
): Site {
  const { mean: centre } = found;
  const covariance = fromCholesky(found.lower, centre.length).map((entry, i) =>
    i % (centre.length + 1) ? entry : entry * (1 + LEAST_THICKNESS),
  );
  const normal = student(centre, covariance, Infinity, rescues);
  const [posterior, before] = [normal, prior].map(({ lower }) =>
    inverseFromCholesky(lower, centre.length),
  );
  const site = {
    logHeight: logMass + normal.logPeak - logStudentDensity(prior, centre),
    centre,
    slope: multiply(
      before,
      centre.map((value, d) => value - prior.mean[d]),
    ),
    curvature: posterior.map((entry, i) => entry - before[i]),
    logMass,
  };
  return makeConcave(site, posterior, centre.length, rescues);
}

export interface Moments {
  mass: number;
  /** The effective number of particles. */
  support: number;
  /** From the site's centre. */
  mean: Float64Array;
  covariance: Float64Array;
}

export function readMoments(sums: Float64Array, size: number): Moments {
  const [mass, squares] = sums;
  const mean = sums.slice(2, 2 + size).map((sum) => sum / mass);
  const covariance = new Float64Array(size * size);
  for (let i = 0, at = 2 + size; i < size; i++) {
    for (let k = 0; k <= i; k++, at++) {
      // float32 leaves the sums this uncertain.
      const second = i === k ? (sums[at] / mass) * (1 + 1e-5) + 1e-20 : sums[at] / mass;
      covariance[i * size + k] = covariance[k * size + i] = second - mean[i] * mean[k];
    }
  }
  // The squared weights of a negligible site underflow in float32.
  return { mass, support: (squares && mass ** 2 / squares) || 0, mean, covariance };
}

/** With the shared entries where `other` has them, and independent, so that no move acts on them. */
export function varyingOnly(own: Moments, other: Moments, varying: number): Moments {
  const size = own.mean.length;
  return {
    ...own,
    mean: own.mean.map((value, d) => (d < varying ? value : other.mean[d])),
    covariance: own.covariance.map((entry, at) => {
      const [i, k] = [Math.floor(at / size), at % size];
      return Math.max(i, k) < varying ? entry : Number(i === k) * other.covariance[at];
    }),
  };
}

/** The site times N(w | to) / N(w | from), centred on the new mean. */
export function moveSite(
  site: Site,
  from: Moments,
  to: Moments,
  varying: number,
  rescues: Rescues,
): Site {
  const size = site.centre.length;
  const [before, after] = [from, to].map(({ covariance }) =>
    ridgedCholesky(covariance, size, rescues),
  );
  const [now, wanted] = [before, after].map((lower) => inverseFromCholesky(lower, size));
  const change = to.mean.map((value, d) => value - from.mean[d]);
  const [pull, bend] = [multiply(now, change), multiply(site.curvature, to.mean)];
  const gain = Math.log(to.mass / from.mass);
  const height = dot(site.slope, to.mean) - dot(bend, to.mean) / 2 + dot(pull, change) / 2;
  const moved = {
    logHeight:
      site.logHeight + gain + height + logDiagonal(before, size) - logDiagonal(after, size),
    centre: site.centre.map((value, d) => value + to.mean[d]),
    slope: site.slope.map((value, d) => value - bend[d] + pull[d]),
    curvature: site.curvature.map((entry, i) => entry + wanted[i] - now[i]),
    logMass: site.logMass + gain,
    ceiling: site.ceiling,
  };
  return makeConcave(moved, wanted, varying, rescues);
}

/**
 * Both sets of moments come from the same particles, so their difference has little noise. The
 * posterior's count for as much as their support allows.
 */
export function blendMoments(surrogate: Moments, posterior: Moments, trust: number): Moments {
  const size = surrogate.mean.length;
  const mass = Math.max(posterior.mass, 1e-30);
  if (!(posterior.support > 0)) return { ...surrogate, mass: surrogate.mass / 4 };
  const share = (trust * posterior.support) / (posterior.support + 2 * size);
  const change = posterior.mean.map((value, d) => value - surrogate.mean[d]);
  return {
    mass,
    support: posterior.support,
    mean: surrogate.mean.map((value, d) => value + share * change[d]),
    covariance: surrogate.covariance.map(
      (entry, i) =>
        entry +
        share *
          (posterior.covariance[i] -
            entry +
            (1 - share) * change[i % size] * change[Math.floor(i / size)]),
    ),
  };
}

export interface SiteTables {
  tables: Launch['tables'];
  /** [subjects]: about each log likelihood at a typical θ. The table's heights are less these. */
  offsets: Float64Array;
}

const packed = new WeakMap<Site[][], SiteTables>();

/** For the sites of each unit from `first` on, which must be a subject's first unit. */
export function siteTables(population: Population, units: Site[][], first = 0): SiteTables {
  if (packed.has(units)) return packed.get(units)!;
  const { size, classes, subjects, covariates } = population;
  const offsets = new Float64Array(subjects);
  const sites = new Float64Array(units.flat().length * siteWidth(size));
  const ranges = new Float64Array(2 * units.length);
  let at = 0;
  units.forEach((own, i) => {
    const subject = Math.floor((first + i) / classes);
    if (i % classes === 0 && own.length)
      offsets[subject] = logSumExp(
        units
          .slice(i, i + classes)
          .flat()
          .map(({ logMass }) => logMass),
      );
    ranges.set([at / siteWidth(size), own.length], 2 * i);
    for (const { logHeight, centre, slope, curvature } of own) {
      sites[at++] = logHeight - offsets[subject];
      sites.set(centre, at);
      sites.set(slope, at + size);
      at += 2 * size;
      for (let d = 0; d < size; d++)
        for (let k = 0; k <= d; k++) sites[at++] = curvature[d * size + k];
    }
  });
  packed.set(units, { tables: { sites, ranges, covariates }, offsets });
  return packed.get(units)!;
}
