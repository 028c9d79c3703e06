import { normalCdf, normalQuantile } from '../../../kernels/expression/scalar.js';
import type { Link } from './prior.js';

export function toNatural(link: Link, effect: number): number {
  if (link === 'identity') return effect;
  return link === 'log' ? Math.exp(effect) : normalCdf(effect);
}

export function toEffect(link: Link, natural: number): number {
  if (link === 'identity') return natural;
  return link === 'log' ? Math.log(natural) : normalQuantile(natural);
}
