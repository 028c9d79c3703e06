import type { ParticleGraph } from './device.js';
import { trace } from './expression/expr.js';

/** Particles whose point is the effects, so that a log weight is a log likelihood. */
export function identityParticles(effects: number): ParticleGraph {
  return trace({ point: effects, group: 0 }, ({ point }) => [...point, 0]);
}
