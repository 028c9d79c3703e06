import type { AdaptSettings } from '../method.js';
import type { Schedule } from './sampling.js';

export interface Effort {
  /** Of eight chains each. */
  teams: number;
  /** Sweeps in the first round. */
  sweeps: number;
  rounds: number;
  /** The most normals for one mode of a subject, and the conjugate components for θ. */
  components: number;
  conjugates: number;
  /** Posterior draws of θ that the first pilot is run on. */
  heldOut: number;
  /** The share of variance between chains above which they go on. */
  unmixed: number;
}

export const EFFORTS: Record<AdaptSettings['effort'], Effort> = {
  full: {
    teams: 4,
    sweeps: 128,
    rounds: 5,
    components: 2,
    conjugates: 1024,
    heldOut: 256,
    unmixed: 0.25,
  },
  light: {
    teams: 2,
    sweeps: 64,
    rounds: 3,
    components: 1,
    conjugates: 192,
    heldOut: 96,
    unmixed: 0.5,
  },
};

/** Round 0 burns in. Each later one is twice as long as the last, and thinned to bound its draws. */
export function scheduleOf(effort: Effort, round: number): Schedule {
  if (round === 0)
    return {
      settle: 4,
      interweave: 2,
      burn: effort.sweeps / 8,
      sweeps: effort.sweeps / 4,
      thin: 2,
      thinEffects: 1,
    };
  const length = 2 ** (round - 1);
  const thin = 2 ** ((round - 1) >> 1);
  return {
    settle: 0,
    interweave: round > 1 ? 1 : 2,
    burn: 0,
    sweeps: effort.sweeps * length,
    thin,
    thinEffects: Math.max(2, length / thin),
  };
}
