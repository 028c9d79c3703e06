import type { Averages, Batch } from '../device.js';
import { install, type Machine } from './module.js';
import { DRAW_TILE, finish, fold, RECORD } from './reduce.js';
import { CHUNK, type Weigher } from './weigh.js';

export type SharedAverager = (batch: Batch, coefficients: Float64Array) => Averages;

/** Draws whose coefficients exceed the budget go in several passes, each with the same particles. */
export function compileShared(machine: Machine, weigher: Weigher, budget: number): SharedAverager {
  const { heap } = machine;
  const { featureCount, centred, features } = weigher;
  const routines = install(machine, `shared ${featureCount}`, (target) => ({
    fold: fold(target, featureCount),
    finish: finish(target),
  }));
  const scratch = heap.allocate(4 * CHUNK * DRAW_TILE);
  const argument = heap.allocate(4);
  const recordBytes = RECORD.coefficients + 4 * DRAW_TILE * featureCount;
  const drawsPerPass = DRAW_TILE * Math.max(1, Math.floor(budget / recordBytes));
  // The last allocation in the heap, so that it can grow in place.
  const records = heap.allocate(0);
  let capacity = records;

  /** The address of a draw's place in an array of its record. */
  const place = (draw: number, offset: number, size: number): number =>
    records + Math.floor(draw / DRAW_TILE) * recordBytes + offset + (draw % DRAW_TILE) * size;

  /** Gives the end of the records. */
  function loadDraws(coefficients: Float64Array, first: number, count: number): number {
    const end = records + Math.ceil(count / DRAW_TILE) * recordBytes;
    if (end > capacity) heap.allocate(end - capacity);
    capacity = Math.max(capacity, end);
    const f32 = heap.f32.fill(0, records / 4, end / 4);
    for (let draw = 0; draw < count; draw++) {
      const from = (first + draw) * featureCount;
      const to = place(draw, RECORD.coefficients, 4) >> 2;
      for (let f = 0; f < featureCount; f++) f32[to + f * DRAW_TILE] = coefficients[from + f];
    }
    return end;
  }

  /** Adds the group to every record. Gives the origin of its log weights, which they leave out. */
  function addGroup(batch: Batch, group: number, end: number): number {
    let origin = -Infinity;
    for (let first = 0; first < batch.particles; first += CHUNK) {
      const count = weigher.weigh(batch, group, first);
      const previous = origin;
      origin = weigher.centre(count, origin);
      heap.f32[argument >> 2] = previous === -Infinity ? previous : previous - origin;
      for (let record = records; record < end; record += recordBytes) {
        routines.fold(record, centred, centred + 4 * count, features, scratch, argument);
      }
    }
    heap.f32[argument >> 2] = 1 / batch.particles;
    for (let record = records; record < end; record += recordBytes) {
      routines.finish(record, argument);
    }
    return origin;
  }

  return (batch, coefficients) => {
    const draws = coefficients.length / featureCount;
    const [logMeans, variances] = [new Float64Array(draws), new Float64Array(draws)];
    for (let first = 0; first < draws; first += drawsPerPass) {
      const count = Math.min(drawsPerPass, draws - first);
      const end = loadDraws(coefficients, first, count);
      let origins = 0;
      for (let group = 0; group < batch.subjects.length; group++) {
        origins += addGroup(batch, group, end);
      }
      for (let draw = 0; draw < count; draw++) {
        logMeans[first + draw] = origins + heap.f64[place(draw, RECORD.logMeans, 8) >> 3];
        variances[first + draw] = heap.f64[place(draw, RECORD.variances, 8) >> 3];
      }
    }
    return { logMeans, variances };
  };
}
