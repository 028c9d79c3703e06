import { exp, type Expr } from '../../../kernels/expression/expr.js';
import { normalCdf as tracedCdf } from '../../../kernels/expression/functions.js';
import { normalCdf, normalQuantile } from '../../../kernels/expression/scalar.js';
import type { Link } from './prior.js';

/** The scale that results name. A bounded link is a probit of the place within its range. */
export const scaleOf = (link: Link): 'log' | 'identity' | 'probit' =>
  typeof link === 'string' ? link : 'probit';

/** The least and the greatest natural value. */
export function rangeOf(link: Link): [number, number] {
  if (typeof link !== 'string') return link.between;
  return [link === 'identity' ? -Infinity : 0, link === 'probit' ? 1 : Infinity];
}

export function toNatural(link: Link, effect: number): number {
  if (link === 'identity') return effect;
  if (link === 'log') return Math.exp(effect);
  const [low, high] = rangeOf(link);
  return low + (high - low) * normalCdf(effect);
}

/** As `toNatural`, traced. */
export function inverseLink(link: Link, effect: Expr): Expr {
  if (link === 'identity') return effect;
  if (link === 'log') return exp(effect);
  if (link === 'probit') return tracedCdf(effect);
  const [low, high] = link.between;
  return tracedCdf(effect)
    .mul(high - low)
    .add(low);
}

export function toEffect(link: Link, natural: number): number {
  if (link === 'identity') return natural;
  if (link === 'log') return Math.log(natural);
  const [low, high] = rangeOf(link);
  return normalQuantile((natural - low) / (high - low));
}
