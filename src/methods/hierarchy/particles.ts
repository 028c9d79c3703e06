import type { ParticleGraph } from '../../../kernels/device.js';
import {
  abs,
  type Expr,
  expm1,
  floor,
  log1p,
  max,
  min,
  lift,
  log,
  normalQuantile,
  select,
  sqrt,
  sum,
  trace,
} from '../../../kernels/expression/expr.js';
import { clamp, logSumExp } from '../../../kernels/expression/functions.js';
import type { Structure } from '../../populations/normal/structure.js';

import { TAIL_DF } from './subjects.js';

/**
 * Where a group's values stand. A particle is drawn from a mixture whose first component is
 * N(μ_j, Σ) itself, and is taken from its mean, the `origin`. It may be followed by another in these plain
 * coordinates. Next is the site times N(μ_j, Σ), in coordinates warped about the origin, where float32
 * resolves a Σ however narrow. The rest are the subject's own, warped about its centre, and the last is a t.
 */
export interface Layout {
  components: number;
  /** How many of them are in plain coordinates. */
  plain: number;
  /** Uniforms in a point: one for the component, one for each effect, two for the t's χ². */
  uniforms: number;
  /** [uniforms]: the group's random shift of the lattice. */
  shift: number;
  origin: number;
  /** [effects]: the subject's start, around which log-scale effects are held within reach. */
  start: number;
  /** [effects] each: the warp's centre, from the origin, and its powers. */
  centre: number;
  powers: number;
  covariates: number;
  /** Added to the log weight: the first component's log peak, less what keeps the sum near 0. */
  constant: number;
  /** [components]: the weights up to and including each. */
  cumulative: number;
  /** Component k: log weight plus log peak, its mean, and the lower factor of its precision. */
  component(k: number): number;
  width: number;
}

/** The largest number below 1 that float32 can tell from it. */
const NEARLY_ONE = 1 - 1e-7;

export function layoutOf(
  { effects, columns }: Structure,
  components: number,
  plain: number,
): Layout {
  const uniforms = effects + 3;
  const covariates = uniforms + 4 * effects;
  const constant = covariates + columns.length;
  const component = (k: number): number =>
    constant + 1 + components + k * (1 + effects + (effects * (effects + 1)) / 2);
  return {
    components,
    plain,
    uniforms,
    shift: 0,
    origin: uniforms,
    start: uniforms + effects,
    centre: uniforms + 2 * effects,
    powers: uniforms + 3 * effects,
    covariates,
    constant,
    cumulative: constant + 1,
    component,
    width: component(components),
  };
}

/**
 * Turns a lattice point into a draw α and weighs it by N(α | μ_j, Σ) / q(α), all on the device. Then
 * come the features of α − μ_j, in which the log density at any other θ is linear.
 */
export function particleGraph(
  structure: Structure,
  layout: Layout,
  reach: Float64Array,
): ParticleGraph {
  const { effects: size, prior, pairs, columns } = structure;
  const { components, uniforms } = layout;
  const last = components - 1;
  const range = (length: number): number[] => Array.from({ length }, (_, i) => i);

  return trace({ point: uniforms, group: layout.width }, ({ point, group }) => {
    const u = point.map((value, i) => {
      const shifted = value.add(group[layout.shift + i]);
      // Folded like a tent, which makes the integrand periodic, as a lattice needs.
      return min(abs(shifted.sub(floor(shifted)).mul(2).sub(1)), NEARLY_ONE);
    });
    const mean = (k: number, d: number): Expr => group[layout.component(k) + 1 + d];
    const factor = (k: number, d: number, e: number): Expr =>
      group[layout.component(k) + 1 + size + (d * (d + 1)) / 2 + e];
    const chosen = (value: (k: number) => Expr): Expr =>
      range(last).reduceRight(
        (later, k) => select(u[0].less(group[layout.cumulative + k]), value(k), later),
        value(last),
      );

    // A χ² with 4 degrees of freedom is −2 log(u u′).
    const stretch = sqrt(lift(-TAIL_DF / 2).div(log(u[size + 1].mul(u[size + 2]))));
    const scale = chosen((k) => (k === last ? stretch : lift(1)));
    const away: Expr[] = [];
    for (let e = size - 1; e >= 0; e--) {
      let rest = normalQuantile(u[1 + e]).mul(scale);
      for (let d = e + 1; d < size; d++)
        rest = rest.sub(chosen((k) => factor(k, d, e)).mul(away[d]));
      away[e] = rest.div(chosen((k) => factor(k, e, e)));
    }
    const plain = u[0].less(group[layout.cumulative + layout.plain - 1]);
    const following = u[0].less(group[layout.cumulative + layout.plain]);
    const powers = range(size).map((d) =>
      prior.effects[d].link === 'log' ? max(group[layout.powers + d], 1e-6) : undefined,
    );
    const drawn = away.map((value, d) => value.add(chosen((k) => mean(k, d))));
    const x = drawn.map((value, d) => {
      const power = powers[d];
      const unwarped = power ? log1p(max(value.mul(power), -NEARLY_ONE)).div(power) : value;
      return select(plain, value, unwarped.add(select(following, 0, group[layout.centre + d])));
    });
    // A warped draw with λy below −1 is no α, and has no weight.
    const kept = drawn.reduce(
      (all, value, d) => (powers[d] ? all.and(value.mul(powers[d]).greater(-NEARLY_ONE)) : all),
      u[0].less(2),
    );
    const warp = (offsets: Expr[]): { y: Expr[]; logJacobian: Expr } => {
      const exponents = offsets.map((value, d) =>
        powers[d] ? min(value.mul(powers[d]), 15) : lift(0),
      );
      return {
        y: offsets.map((value, d) => (powers[d] ? expm1(exponents[d]).div(powers[d]) : value)),
        logJacobian: sum(exponents),
      };
    };
    const near = warp(x);
    const own = warp(x.map((value, d) => value.sub(group[layout.centre + d])));

    const drops = range(components).map((k) => {
      const at = k < layout.plain ? x : k === layout.plain ? near.y : own.y;
      const centred = at.map((value, d) => value.sub(mean(k, d)));
      const whitened = range(size).map((e) =>
        sum(range(size - e).map((i) => factor(k, e + i, e).mul(centred[e + i]))),
      );
      const squared = sum(whitened.map((value) => value.square()));
      if (k < last) return squared.mul(0.5);
      return log(squared.div(TAIL_DF).add(1)).mul((TAIL_DF + size) / 2);
    });
    const terms = drops.map((drop, k) => group[layout.component(k)].sub(drop));
    const logProposal = logSumExp([
      ...terms.slice(0, layout.plain),
      terms[layout.plain].add(near.logJacobian),
      logSumExp(terms.slice(layout.plain + 1)).add(own.logJacobian),
    ]);
    const logRatio = group[layout.constant].sub(drops[0]).sub(logProposal);

    const effects = x.map((value, d) => {
      const effect = value.add(group[layout.origin + d]);
      if (reach[d] === Infinity) return effect;
      const start = group[layout.start + d];
      return clamp(effect, start.sub(reach[d]), start.add(reach[d]));
    });
    return [
      ...effects,
      select(plain.or(kept), logRatio, -Infinity),
      ...pairs.map(([d, e]) => x[d].mul(x[e])),
      ...columns.flatMap((_, c) => x.map((value) => value.mul(group[layout.covariates + c]))),
    ];
  });
}
