import type { Batch, Kernel } from '../device.js';
import type { TracedSubjects } from '../routine/routine.js';
import { Heap, LANES, VECTOR } from './heap.js';
import { compileLikelihood } from './likelihood.js';

/** Takes up to four points of one subject at a time. `relaxed` uses relaxed SIMD. */
export function wasmKernel({ density, trials }: TracedSubjects, relaxed: boolean): Kernel {
  const heap = new Heap();
  const likelihood = compileLikelihood({ heap, relaxed }, density, trials);
  const sums = heap.allocate(2 * VECTOR);
  const size = trials.effects;

  /** Misuse would otherwise give a wrong number, not an error. */
  function check({ subjects, effects }: Batch): void {
    if (heap.released) throw new Error('This kernel has been disposed of.');
    const count = trials.subjectStart.length - 1;
    const stranger = subjects.find((subject) => subject < 0 || subject >= count);
    if (stranger !== undefined)
      throw new RangeError(`There is no subject ${stranger} among ${count}.`);
    if (effects.length < subjects.length * size)
      throw new RangeError('The batch has too few effects for its subjects.');
  }

  return {
    async logLikelihoods(batch) {
      check(batch);
      const { subjects, effects } = batch;
      const { f32, f64 } = heap;
      const result = new Float64Array(subjects.length);
      for (let first = 0, count; first < subjects.length; first += count) {
        for (count = 1; count < LANES && subjects[first + count] === subjects[first];) count++;
        for (let lane = 0; lane < LANES; lane++) {
          const from = (first + Math.min(lane, count - 1)) * size;
          const to = (likelihood.effects >> 2) + lane;
          for (let d = 0; d < size; d++) f32[to + d * LANES] = effects[from + d];
          f64[(sums >> 3) + lane] = 0;
        }
        likelihood.add(subjects[first], sums);
        for (let lane = 0; lane < count; lane++) result[first + lane] = f64[(sums >> 3) + lane];
      }
      return result;
    },
    dispose: () => heap.release(),
  };
}
