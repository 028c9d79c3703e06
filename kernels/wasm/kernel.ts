import type { Averages, Batch, Kernel, Program } from '../device.js';
import { Heap, LANES, VECTOR } from './heap.js';
import { install } from './module.js';
import { moments } from './reduce.js';
import { compileShared, type SharedAverager } from './shared.js';
import { CHUNK, compileWeigher } from './weigh.js';

export interface KernelOptions {
  memoryBudget: number;
  /** Use relaxed SIMD. */
  relaxed: boolean;
}

export function wasmKernel(program: Program, { memoryBudget, relaxed }: KernelOptions): Kernel {
  const heap = new Heap();
  const machine = { heap, relaxed };
  const weigher = compileWeigher(machine, program);
  const { sumWeights } = install(machine, 'moments', (target) => ({ sumWeights: moments(target) }));
  const sums = heap.allocate(2 * VECTOR);
  let shared: SharedAverager | undefined;

  /** Misuse would otherwise give a wrong number, not an error. */
  function check({ subjects, groupValues, particles, points }: Batch): void {
    if (heap.released) throw new Error('This kernel has been disposed of.');
    const count = program.trials.subjectStart.length - 1;
    const stranger = subjects.find((subject) => subject < 0 || subject >= count);
    if (stranger !== undefined)
      throw new RangeError(`There is no subject ${stranger} among ${count}.`);
    const { point, group } = program.particle.inputs;
    const enoughPoints =
      points.length === particles * point || points.length >= subjects.length * particles * point;
    if (!enoughPoints || groupValues.length < subjects.length * group) {
      throw new RangeError('The batch has too few points or group values for its particle graph.');
    }
  }

  function averageGroup(batch: Batch, group: number, averages: Averages): void {
    let origin = -Infinity;
    let sum = 0;
    let squares = 0;
    for (let first = 0; first < batch.particles; first += CHUNK) {
      const count = weigher.weigh(batch, group, first);
      const previous = origin;
      origin = weigher.centre(count, origin);
      const scale = previous === -Infinity ? 0 : Math.exp(previous - origin);
      sum *= scale;
      squares *= scale * scale;
      sumWeights(weigher.centred, weigher.centred + 4 * count, sums);
      for (let at = sums >> 2, lane = 0; lane < LANES; lane++) {
        sum += heap.f32[at + lane];
        squares += heap.f32[at + LANES + lane];
      }
    }
    averages.logMeans[group] = origin + Math.log(sum / batch.particles);
    averages.variances[group] =
      sum === 0 ? 1 : Math.max(0, squares / (sum * sum) - 1 / batch.particles);
  }

  return {
    async logWeights(batch) {
      check(batch);
      const result = new Float64Array(batch.subjects.length * batch.particles);
      const { f64 } = heap;
      for (let group = 0, at = 0; group < batch.subjects.length; group++) {
        for (let first = 0; first < batch.particles; first += CHUNK) {
          const count = weigher.weigh(batch, group, first);
          for (let i = 0; i < count; i++) result[at++] = f64[(weigher.logWeights >> 3) + i];
        }
      }
      return result;
    },
    async average(batch) {
      check(batch);
      const groups = batch.subjects.length;
      const averages = { logMeans: new Float64Array(groups), variances: new Float64Array(groups) };
      for (let group = 0; group < groups; group++) averageGroup(batch, group, averages);
      return averages;
    },
    async averageShared(batch, coefficients) {
      check(batch);
      if (!weigher.featureCount)
        throw new RangeError('Shared particles need a graph with features.');
      shared ??= compileShared(machine, weigher, memoryBudget);
      return shared(batch, coefficients);
    },
    dispose: () => heap.release(),
  };
}
