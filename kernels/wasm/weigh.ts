import type { Batch, Program } from '../device.js';
import { LANES } from './heap.js';
import { compileLikelihood } from './likelihood.js';
import type { Machine } from './module.js';
import { compileParticles } from './particles.js';

/** Particles in memory at a time. Their features stay in cache, and a batch needs no more. */
export const CHUNK = 256;

/** Evaluates a group's particles, a chunk at a time. Addresses hold the latest chunk. */
export interface Weigher {
  featureCount: number;
  /** [CHUNK] float64 */
  logWeights: number;
  /** [CHUNK] float32, written by `centre`. */
  centred: number;
  /** [CHUNK / 4, features, 4] float32 */
  features: number;
  /** Evaluates the chunk that starts at particle `first`, and gives its size. Groups go in order. */
  weigh(batch: Batch, group: number, first: number): number;
  /**
   * Subtracts the largest log weight, or `origin` if that is larger, and gives what it subtracted.
   * The last vector is filled with weights of zero, and such particles' features are cleared.
   */
  centre(count: number, origin: number): number;
}

export function compileWeigher(machine: Machine, { density, trials, particle }: Program): Weigher {
  const { heap } = machine;
  const likelihood = compileLikelihood(machine, density, trials);
  const { base: groupAt, prepare, make } = compileParticles(machine, particle, trials.effects);
  const { point: inputs, group: groupInputs } = particle.inputs;
  const featureCount = particle.outputs.length - trials.effects - 1;
  const points = heap.allocate(4 * CHUNK * inputs);
  const logWeights = heap.allocate(8 * CHUNK);
  const centred = heap.allocate(4 * CHUNK);
  const features = heap.allocate(4 * CHUNK * featureCount);

  /** The position of a particle's first value in an array [CHUNK / 4, width, 4]. */
  const lane = (address: number, width: number, i: number): number =>
    (address >> 2) + (i & -LANES) * width + (i & (LANES - 1));

  function loadGroup({ groupValues }: Batch, group: number): void {
    const { f32 } = heap;
    for (let k = 0; k < groupInputs; k++) {
      f32[(groupAt >> 2) + k] = groupValues[group * groupInputs + k];
    }
    prepare();
  }

  /** The last particle fills its vector. */
  function loadPoints(source: Float64Array, first: number, count: number): void {
    const { f32 } = heap;
    for (let i = 0; i < count || i % LANES; i++) {
      const from = (first + Math.min(i, count - 1)) * inputs;
      const to = lane(points, inputs, i);
      for (let k = 0; k < inputs; k++) f32[to + k * LANES] = source[from + k];
    }
  }

  function weigh(batch: Batch, group: number, first: number): number {
    const { particles } = batch;
    const count = Math.min(CHUNK, particles - first);
    const common = batch.points.length === particles * inputs;
    if (first === 0) loadGroup(batch, group);
    if (!common) loadPoints(batch.points, group * particles + first, count);
    else if (group === 0 || particles > CHUNK) loadPoints(batch.points, first, count);
    for (let i = 0; i < count; i += LANES) {
      const at = logWeights + 8 * i;
      make(points + 4 * i * inputs, likelihood.effects, at, features + 4 * i * featureCount);
      likelihood.add(batch.subjects[group], at);
    }
    return count;
  }

  function centre(count: number, origin: number): number {
    const { f32, f64 } = heap;
    const from = logWeights >> 3;
    for (let i = 0; i < count; i++) if (f64[from + i] > origin) origin = f64[from + i];
    for (let i = 0; i < count || i % LANES; i++) {
      const logWeight = i < count ? f64[from + i] : -Infinity;
      f32[(centred >> 2) + i] = logWeight === -Infinity ? logWeight : logWeight - origin;
      if (f32[(centred >> 2) + i] !== -Infinity) continue;
      for (let f = 0; f < featureCount; f++) f32[lane(features, featureCount, i) + f * LANES] = 0;
    }
    return origin;
  }

  return { featureCount, logWeights, centred, features, weigh, centre };
}
