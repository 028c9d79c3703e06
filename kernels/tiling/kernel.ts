import { zeroAverages } from '../averages.js';
import { type Averages, type Batch, DeviceUnavailableError, type Kernel } from '../device.js';
import { type Chunks, chunksOf } from './chunks.js';
import {
  type Engine,
  OutOfMemoryError,
  type Plan,
  type Tile,
  type TileAverages,
} from './engine.js';
import type { Queue } from './queue.js';

/** Some of a batch's groups, and of each the particles from `from` up to `to`. */
interface Part {
  groups: Int32Array;
  from: number;
  to: number;
}

export interface Tiling {
  chunks: Chunks;
  /** How many point and group inputs the particle graph has, and how many features it gives. */
  sizes: { point: number; group: number; features: number };
  /** Bytes for one tile. */
  budget: number;
  /** Shared by the kernels of a device, so that the budget holds however many calls overlap. */
  queue: Queue;
}

function cut(batch: Batch, { groups, from, to }: Part, { point, group }: Tiling['sizes']): Tile {
  const common = batch.points.length === batch.particles * point;
  const length = (to - from) * point;
  const groupValues = new Float32Array(groups.length * group);
  const points = new Float32Array((common ? 1 : groups.length) * length);
  groups.forEach((g, i) => {
    groupValues.set(batch.groupValues.subarray(g * group, (g + 1) * group), i * group);
    const start = ((common ? 0 : g * batch.particles) + from) * point;
    if (!common || i === 0) points.set(batch.points.subarray(start, start + length), i * length);
  });
  const subjects = groups.map((g) => batch.subjects[g]);
  return { subjects, groupValues, particles: to - from, points };
}

function inFloat64({ offsets, logMeans, variances }: TileAverages, shared: boolean): Averages {
  const total = offsets.reduce((a, b) => a + b, 0);
  return {
    logMeans: Float64Array.from(logMeans, (value, i) => value + (shared ? total : offsets[i])),
    variances: Float64Array.from(variances),
  };
}

/** The averages of one group from those of its parts. */
function joinParts(parts: (Averages & { particles: number })[]): Averages {
  if (parts.length === 1) return parts[0];
  const particles = parts.reduce((total, part) => total + part.particles, 0);
  const logMeans = parts[0].logMeans.map(() => -Infinity);
  const variances = logMeans.map(() => 1);
  for (let i = 0; i < logMeans.length; i++) {
    const largest = parts.reduce((most, part) => Math.max(most, part.logMeans[i]), -Infinity);
    if (largest === -Infinity) continue;
    let [sum, squares] = [0, 0];
    for (const part of parts) {
      const weight = part.particles * Math.exp(part.logMeans[i] - largest);
      sum += weight;
      squares += weight ** 2 * (part.variances[i] + 1 / part.particles);
    }
    logMeans[i] = largest + Math.log(sum / particles);
    variances[i] = Math.max(0, squares / sum ** 2 - 1 / particles);
  }
  return { logMeans, variances };
}

/** Waits for every one, so that no tile is still queued when a failed call starts again. */
async function all<T>(promises: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}

/** Cuts each batch into tiles for the engine, and joins their results in float64. */
export function tiledKernel(engine: Engine, tiling: Tiling): Omit<Kernel, 'dispose'> {
  const { chunks, sizes, queue } = tiling;
  let { budget } = tiling;

  /** Runs `call`, and again with smaller tiles for as long as memory runs out. */
  async function planned<T>(
    batch: Batch,
    draws: number,
    call: (plan: Plan) => Promise<T>,
  ): Promise<T> {
    const demand = {
      groups: Math.max(1, batch.subjects.length),
      particles: batch.particles,
      draws,
    };
    const size = (plan: Plan): number => plan.lanes * (plan.draws + 1);
    for (;;) {
      const plan = engine.plan(demand, budget);
      try {
        return await call(plan);
      } catch (error) {
        if (!(error instanceof OutOfMemoryError)) throw error;
        while (budget >= 1 && size(engine.plan(demand, budget)) >= size(plan)) budget /= 2;
        if (budget >= 1) continue;
        throw new DeviceUnavailableError(
          `The device has no memory for even the smallest batch (${error.message}). ` +
            'Stop other work on it, or use --device cpu.',
        );
      }
    }
  }

  /** The parts for each set of groups. A tile takes as long as its longest subject, so they are sorted. */
  function divide({ subjects, particles }: Batch, plan: Plan): Part[][] {
    const order = Int32Array.from(subjects.keys()).sort(
      (a, b) => chunksOf(chunks, subjects[b]) - chunksOf(chunks, subjects[a]) || a - b,
    );
    return Array.from({ length: Math.ceil(order.length / plan.groups) }, (_, set) =>
      Array.from({ length: Math.ceil(particles / plan.particles) }, (_, part) => ({
        groups: order.subarray(set * plan.groups, (set + 1) * plan.groups),
        from: part * plan.particles,
        to: Math.min(particles, (part + 1) * plan.particles),
      })),
    );
  }

  function averageSets(
    batch: Batch,
    plan: Plan,
    coefficients?: Float32Array,
  ): Promise<(Averages & { groups: Int32Array })[]> {
    const averagePart = async (part: Part): Promise<Averages & { particles: number }> => {
      const result = await queue(() => engine.average(cut(batch, part, sizes), plan, coefficients));
      return { ...inFloat64(result, !!coefficients), particles: part.to - part.from };
    };
    return all(
      divide(batch, plan).map(async (parts) => ({
        ...joinParts(await all(parts.map(averagePart))),
        groups: parts[0].groups,
      })),
    );
  }

  return {
    logWeights: (batch) =>
      planned(batch, 0, async (plan) => {
        const result = new Float64Array(batch.subjects.length * batch.particles);
        const weighPart = async (part: Part): Promise<void> => {
          const values = await queue(() => engine.logWeights(cut(batch, part, sizes), plan));
          const size = part.to - part.from;
          part.groups.forEach((g, i) =>
            result.set(values.subarray(i * size, (i + 1) * size), g * batch.particles + part.from),
          );
        };
        await all(divide(batch, plan).flat().map(weighPart));
        return result;
      }),

    average: (batch) =>
      planned(batch, 0, async (plan) => {
        const result = zeroAverages(batch.subjects.length);
        for (const { groups, logMeans, variances } of await averageSets(batch, plan)) {
          groups.forEach((g, i) => {
            result.logMeans[g] = logMeans[i];
            result.variances[g] = variances[i];
          });
        }
        return result;
      }),

    async averageShared(batch, coefficients) {
      const { features } = sizes;
      if (!features) throw new RangeError('Shared particles need a graph with features.');
      const draws = coefficients.length / features;
      return planned(batch, draws, async (plan) => {
        const result = zeroAverages(draws);
        for (let from = 0; from < draws; from += plan.draws) {
          const some = coefficients.subarray(from * features, (from + plan.draws) * features);
          for (const set of await averageSets(batch, plan, new Float32Array(some))) {
            set.logMeans.forEach((value, i) => (result.logMeans[from + i] += value));
            set.variances.forEach((value, i) => (result.variances[from + i] += value));
          }
        }
        return result;
      });
    },
  };
}
