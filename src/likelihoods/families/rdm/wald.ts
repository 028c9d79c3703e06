import type { Random } from '../../../numerics/random.js';

/**
 * The time at which a diffusion of unit noise first travels `distance`, by the method of Michael,
 * Schucany and Haas (1976). With a negative drift it may never do so.
 */
export function passageTime(distance: number, drift: number, random: Random): number {
  if (drift < 0 && random.uniform() > Math.exp(2 * drift * distance)) return Infinity;
  const speed = Math.abs(drift);
  const z = Math.abs(random.normal());
  // The earlier root of (distance − speed · t)² = z² t, in a form that allows a drift of 0.
  const early = ((2 * distance) / (z + Math.sqrt(z * z + 4 * speed * distance))) ** 2;
  const isEarly = random.uniform() * (distance + speed * early) <= distance;
  return isEarly ? early : (distance / speed) ** 2 / early;
}
