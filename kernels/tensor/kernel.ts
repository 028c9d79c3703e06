/** Cuts each batch into tiles that fit the memory budget. */
import type { Batch, Device, DeviceInfo, Kernel } from '../device.js';
import { type Chunks, chunkTrials } from '../tiling/chunks.js';
import { defaultBudget, noMemory } from '../tiling/memory.js';
import { type HostTensor, type Shape, type Strip, stripsOf, tileFeeds } from './feeds.js';
import { liveValues } from './ops.js';
import { type Feeds, STRIP } from './tile.js';

/** Carries out `sumTile` for one density. */
export interface TileRunner {
  run(feeds: Feeds<HostTensor>): Float32Array[];
  dispose(): void;
}

export interface Tuning {
  /** Trials in one operation: enough to hide its fixed cost, and on a CPU few enough for the cache. */
  trialsAtOnce: number;
  /** The lanes of the largest tile. */
  lanes: number;
  /** Where each shape is compiled, tiles come only in sizes this many times apart. */
  ladder?: number;
}

/** A tile's fixed cost, as a share of the largest tile's work. */
const TILE_COST = 1 / 64;
/** A tile is cut no further than this, which takes a megabyte or two. */
const LEAST_LANES = 64;
/** A round's chunks are summed without compensation, so there are few. */
const MOST_CHUNKS = 32;

function tensorKernel(chunks: Chunks, runner: TileRunner, tuning: Tuning, budget: number): Kernel {
  const { effect, column, cell, state } = chunks.density.inputs;
  const perLane = 3 * (effect + state) + 12;
  const perTrial = liveValues(chunks.density) + 4 + (3 * (column + cell + 1)) / STRIP;

  /** Equal rounds, of at most `trials` trials where one chunk for each lane allows it. */
  function chunksPerRound(
    lanes: number,
    trials = tuning.trialsAtOnce * (lanes / tuning.lanes) ** 0.5,
  ): number {
    if (state) return 1;
    const most = Math.min(MOST_CHUNKS, Math.max(1, Math.floor(trials / (lanes * chunks.width))));
    return Math.ceil(chunks.longest / Math.ceil(chunks.longest / most));
  }

  const bytes = (lanes: number): number =>
    4 * lanes * (perLane + chunksPerRound(lanes) * chunks.width * perTrial);
  /** The lanes that a tile may have, from the most on. */
  const sizes = [tuning.lanes];
  const step = tuning.ladder ?? 2;
  while (sizes.at(-1)! / step >= LEAST_LANES) sizes.push(sizes.at(-1)! / step);
  while (sizes.length > 1 && bytes(sizes[0]) > budget) sizes.shift();

  /** Of the next tile, when so many strips are left. */
  function shapeFor(left: number): Shape {
    const [large, small = large] = sizes;
    if (!tuning.ladder) {
      const strips = Math.min(left, large / STRIP);
      const trials = large * chunksPerRound(large) * chunks.width;
      return { strips, chunksPerRound: chunksPerRound(strips * STRIP, trials) };
    }
    const cost = (lanes: number): number =>
      Math.ceil(Math.min(left * STRIP, large) / lanes) * (lanes + TILE_COST * tuning.lanes);
    const lanes = cost(small) < cost(large) ? small : large;
    return { strips: lanes / STRIP, chunksPerRound: chunksPerRound(lanes) };
  }

  /** Gives nothing if memory ran out, after which tiles are smaller. */
  function attempt(batch: Batch, tile: Strip[], shape: Shape): Float32Array[] | undefined {
    try {
      return runner.run(tileFeeds(chunks, batch, tile, shape));
    } catch (error) {
      if (!isOutOfMemory(error)) throw error;
      if (sizes.length === 1) throw noMemory(new Error(firstLine(error)));
      sizes.shift();
      return undefined;
    }
  }

  return {
    async logLikelihoods(batch) {
      const result = new Float64Array(batch.subjects.length);
      const strips = stripsOf(chunks, batch);
      for (let done = 0; done < strips.length;) {
        const shape = shapeFor(strips.length - done);
        const tile = strips.slice(done, done + shape.strips);
        const [totals, excess] = attempt(batch, tile, shape) ?? [];
        if (!totals) continue;
        tile.forEach(({ points }, strip) => {
          for (let i = 0, at = strip * STRIP; i < points.length; i++, at++)
            result[points[i]] = totals[at] - excess[at];
        });
        done += tile.length;
      }
      return result;
    },
    dispose: () => runner.dispose(),
  };
}

export function tensorDevice(
  info: DeviceInfo,
  build: (chunks: Chunks) => TileRunner,
  tuning: Tuning,
  budget = defaultBudget(info.gpu),
): Device {
  const kernels = new Set<Kernel>();
  const free = (kernel: Kernel): void => void (kernels.delete(kernel) && kernel.dispose());
  return {
    info,
    async compile({ density, trials }) {
      const chunks = chunkTrials(density, trials);
      const kernel = tensorKernel(chunks, build(chunks), tuning, budget);
      kernels.add(kernel);
      return { ...kernel, dispose: () => free(kernel) };
    },
    dispose: () => kernels.forEach(free),
  };
}

export const firstLine = (error: unknown): string =>
  String((error as Error).message ?? error)
    .trim()
    .split('\n')[0];

/** TensorFlow's errors reach JavaScript only as text. */
export const isOutOfMemory = (error: unknown): boolean =>
  /\bOOM\b|out of memory|resource.?exhausted|failed to allocate|allocation failed|Dst tensor is not init/i.test(
    String(error),
  );
