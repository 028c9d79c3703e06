/**
 * How `auto` draws a subject's standard normals: logistic variates, through the subject's shape and
 * its Laplace approximation. Logistic tails are heavier than the prior's, so the weights are bounded
 * and vanish at the cube's faces, which is where lattice rules do best. A group's values are the
 * approximation, the logistic's scale and the shape.
 */
import { abs, lift, log, select, sum, type Expr } from '../../../kernels/expression/expr.js';
import { clamp, logAddExp, product, softplus } from '../../../kernels/expression/functions.js';
import { latticePoints } from '../../numerics/quasi-random.js';
import {
  antithetic,
  logStandardNormal,
  normalSize,
  readNormal,
  type Sampler,
} from './particles.js';
import { applyShape, invertShape, shapeSize } from './shape.js';

const EDGE = 2 ** -24;
const PRIOR_SHARE = 1 / 4;

/** One log serves four factors, whose product stays inside float32. */
const logProduct = (factors: Expr[]): Expr =>
  sum(factors.flatMap((_, k) => (k % 4 ? [] : log(product(factors.slice(k, k + 4))))));

function logistics(uniforms: Expr[], scale: Expr): { variates: Expr[]; densities: Expr[] } {
  const inner = uniforms.map((uniform) => clamp(uniform, EDGE, 1 - EDGE));
  return {
    variates: inner.map((p) => log(p.div(lift(1).sub(p))).mul(scale)),
    densities: inner.map((p) => p.mul(lift(1).sub(p)).div(abs(scale))),
  };
}

const logLogisticDensity = (values: Expr[], scale: Expr): Expr =>
  sum(
    values.map((value) => value.div(scale)).map((x) => x.sub(softplus(x).mul(2)).sub(log(scale))),
  );

export const shapedSampler = (latent: number): Sampler => ({
  values: normalSize(latent) + 1 + shapeSize(latent),
  marks: 1,
  draw(uniforms, [sign], values) {
    const [spread, ...shape] = values.slice(normalSize(latent));
    const { variates, densities } = logistics(uniforms, sign.mul(spread));
    const shaped = applyShape(shape, variates);
    const normal = readNormal(values, latent);
    const normals = normal.colour(shaped.values);
    const logVolume = logProduct(shaped.slopes.map((slope, k) => slope.div(densities[k])));
    return {
      normals,
      logRatio: sum([logStandardNormal(normals), normal.logDeterminant, logVolume]),
    };
  },
});

export const shapedPoints = (count: number, latent: number): Float64Array =>
  antithetic(latticePoints(count / 2, latent), count / 2);

/**
 * The same in a defensive mixture with the bare variates, which stand in for the prior. A point's
 * second mark is 1 for a shaped particle and 0 for a bare one.
 */
export const defendedSampler = (latent: number): Sampler => ({
  ...shapedSampler(latent),
  marks: 2,
  draw(uniforms, [sign, component], values) {
    const [spread, ...shape] = values.slice(normalSize(latent));
    const { variates } = logistics(uniforms, sign.mul(spread));
    const normal = readNormal(values, latent);
    const either = (shaped: Expr[], bare: Expr[]): Expr[] =>
      shaped.map((value, k) => select(component.greater(0.5), value, bare[k]));
    const normals = either(normal.colour(applyShape(shape, variates).values), variates);
    const unshaped = either(variates, invertShape(shape, normal.whiten(variates)));
    const logShaped = logLogisticDensity(unshaped, spread)
      .sub(logProduct(applyShape(shape, unshaped).slopes))
      .sub(normal.logDeterminant);
    // Where the inverse overflows to NaN, the shaped density is 0.
    const logProposal = logAddExp(
      select(logShaped.greater(-1e30), logShaped, -1e30).add(Math.log(1 - PRIOR_SHARE)),
      logLogisticDensity(normals, spread).add(Math.log(PRIOR_SHARE)),
    );
    return { normals, logRatio: logStandardNormal(normals).sub(logProposal) };
  },
});

/** A lattice for each component. `count` must be a multiple of 8. */
export function defendedPoints(count: number, latent: number): Float64Array {
  const points = new Float64Array(count * (latent + 2));
  let at = 0;
  [PRIOR_SHARE, 1 - PRIOR_SHARE].forEach((share, mark) => {
    const own = shapedPoints(share * count, latent);
    for (let from = 0; from < own.length; points[at++] = mark) {
      for (let k = 0; k <= latent; k++) points[at++] = own[from++];
    }
  });
  return points;
}
