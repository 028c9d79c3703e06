/**
 * Annealed importance sampling (Neal, 2001) from a t to a target with a gradient. At heat β the walker
 * keeps to base^(1−β) target^β, by one Hamiltonian step at a time with a momentum that lasts
 * (Horowitz, 1991). It moves in the base's whitened coordinates, where a step is exact for a normal.
 */
import { dot, multiplyLower, solveLower } from '../../numerics/linear.js';
import type { Random } from '../../numerics/random.js';
import { logDrop, type Student } from '../student.js';

/** Returns the log density at x, and writes its gradient. */
export type Target = (x: Float64Array, gradient: Float64Array) => number;

export interface Place {
  x: Float64Array;
  /** x and the target's gradient, whitened. */
  z: Float64Array;
  slopes: Float64Array;
  logTarget: number;
  logBase: number;
  /** The base's gradient is this multiple of z. */
  basePull: number;
}

export interface Walker {
  /** Where it stands. The arrays are reused. */
  place(): Place;
  /** Starts at x, or without one at a draw from the base. */
  start(x?: Float64Array): void;
  /** One step at this heat. False if it was refused. */
  step(heat: number): boolean;
  /**
   * Heats from 0 to 1 in so many stages, and returns the log weight of the place it ends at: its mean
   * weight is the target's integral. Cooling from a draw of the target gives that weight's other tail.
   */
  anneal(stages: number, direction?: 'heat' | 'cool'): number;
}

/** How fast the momentum is forgotten. Near 1 neither swings back nor diffuses. */
const FRICTION = 0.8;

export function openWalker(
  target: Target,
  base: Student,
  stepSize: number,
  random: Random,
): Walker {
  const { mean, lower, df, logPeak } = base;
  const size = mean.length;
  const vector = (): Float64Array => new Float64Array(size);
  let [here, there] = [0, 0].map((): Place => ({
    x: vector(),
    z: vector(),
    slopes: vector(),
    logTarget: NaN,
    logBase: NaN,
    basePull: NaN,
  }));
  const [momentum, tried, gradient] = [vector(), vector(), vector()];

  /** Fills in a place from its z. */
  function survey(place: Place): void {
    const { x, z, slopes } = place;
    x.set(z);
    multiplyLower(lower, x);
    for (let i = 0; i < size; i++) x[i] += mean[i];
    place.logTarget = target(x, gradient);
    for (let i = 0, row = 0; i < size; i++, row += size) {
      const slope = gradient[i];
      slopes[i] = 0;
      for (let k = 0; k <= i; k++) slopes[k] += lower[row + k] * slope;
    }
    const squared = dot(z, z);
    place.logBase = logPeak - logDrop(squared, size, df);
    place.basePull = -(df + size) / (df + squared);
  }

  /** By the force that a standard normal does not account for. */
  function kick({ z, slopes, basePull }: Place, heat: number, time: number): void {
    const radial = (1 - heat) * basePull + 1;
    for (let i = 0; i < size; i++) tried[i] += time * (heat * slopes[i] + radial * z[i]);
  }

  function step(heat: number): boolean {
    // Short steps now and then get into places that long ones cannot.
    const angle = stepSize * (0.5 + random.uniform());
    const kept = Math.exp(-FRICTION * angle);
    const fresh = Math.sqrt(1 - kept * kept);
    for (let i = 0; i < size; i++)
      tried[i] = momentum[i] = kept * momentum[i] + fresh * random.normal();
    const [cos, sin, half] = [Math.cos(angle), Math.sin(angle), Math.tan(angle / 2)];
    kick(here, heat, half);
    for (let i = 0; i < size; i++) {
      there.z[i] = cos * here.z[i] + sin * tried[i];
      tried[i] = cos * tried[i] - sin * here.z[i];
    }
    survey(there);
    kick(there, heat, half);
    const logAccept =
      heat * (there.logTarget - here.logTarget) +
      (1 - heat) * (there.logBase - here.logBase) +
      (dot(momentum, momentum) - dot(tried, tried)) / 2;
    if (!(Math.log(random.uniform()) < logAccept)) {
      for (let i = 0; i < size; i++) momentum[i] = -momentum[i];
      return false;
    }
    momentum.set(tried);
    [here, there] = [there, here];
    return true;
  }

  return {
    place: () => here,
    start(x) {
      const stretch = Math.sqrt(df / random.chiSquared(df));
      for (let i = 0; i < size; i++) {
        here.z[i] = x ? x[i] - mean[i] : stretch * random.normal();
        momentum[i] = random.normal();
      }
      if (x) solveLower(lower, here.z);
      survey(here);
    },
    step,
    anneal(stages, direction = 'heat') {
      const heatAt = (stage: number): number =>
        direction === 'heat' ? stage / stages : 1 - stage / stages;
      let logWeight = 0;
      for (let stage = 0; stage < stages && Number.isFinite(logWeight); stage++) {
        if (stage) step(heatAt(stage));
        logWeight += (here.logTarget - here.logBase) / stages;
      }
      return Number.isFinite(logWeight) ? logWeight : -Infinity;
    },
  };
}
