import type { TiledProgram } from '../tiling/device.js';
import {
  bucket,
  type Demand,
  type Engine,
  fill,
  OutOfMemoryError,
  type Plan,
  roundUp,
  type Tile,
} from '../tiling/engine.js';
import { type HostTensor, type Shape, tileFeeds } from './feeds.js';
import { liveValues } from './ops.js';
import { type Feeds, type Result, STRIP } from './stages.js';

/** Carries out the stages of one program. */
export interface Runner {
  run(result: Result, feeds: Feeds<HostTensor>): Float32Array[];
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
/** Tensors of [draws, lanes] that sharing holds at once, with room for padding. */
const SHARED_COPIES = 8;
/** A tile is cut no further than this, which takes a megabyte or two. */
const LEAST = { lanes: 64, draws: 512 };
/** A round's chunks are summed without compensation, so there are few. */
const MOST_CHUNKS = 32;

export function tensorEngine(program: TiledProgram, runner: Runner, tuning: Tuning): Engine {
  const { chunks, particle, features } = program;
  const { point, group } = particle.inputs;
  const { column, cell, state } = chunks.density.inputs;
  const perLane =
    3 * (point + group / STRIP + particle.outputs.length) + liveValues(particle) + 8 + 3 * state;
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

  const bytes = (lanes: number, draws: number): number =>
    4 * lanes * (perLane + chunksPerRound(lanes) * chunks.width * perTrial) +
    4 * draws * (lanes * SHARED_COPIES + features);

  function plan(demand: Demand, budget: number): Plan {
    const sizes = [];
    for (let lanes = tuning.lanes; lanes >= LEAST.lanes; lanes /= tuning.ladder ?? 2)
      sizes.push(lanes);
    // The particles are evaluated again for each set of draws, so draws are the last to be cut.
    let { draws } = demand;
    while (draws > LEAST.draws && bytes(sizes[sizes.length - 1], draws) > budget)
      draws = Math.ceil(draws / 2);
    const fitting = sizes.filter(
      (lanes, i) => i + 1 === sizes.length || bytes(lanes, draws) <= budget,
    );
    const plans = fitting.slice(0, 2).map((lanes) => fill({ ...demand, draws }, lanes, STRIP));
    if (!tuning.ladder) return plans[0];
    const cost = ({ groups, particles, lanes }: Plan): number =>
      Math.ceil(demand.groups / groups) *
      Math.ceil(demand.particles / particles) *
      (lanes + TILE_COST * tuning.lanes);
    return plans.reduce((best, other) => (cost(other) < cost(best) ? other : best));
  }

  function shapeOf({ subjects, particles }: Tile, plan: Plan, draws: number): Shape {
    if (!tuning.ladder) {
      const lanes = subjects.length * roundUp(particles, STRIP);
      const groups = subjects.length;
      const trials = plan.lanes * chunksPerRound(plan.lanes) * chunks.width;
      return { lanes, chunksPerRound: chunksPerRound(lanes, trials), groups, particles, draws };
    }
    // As many groups as a tile holds of the fewest particles that come to this bucket.
    const padded = bucket(plan.particles);
    let fewest = padded;
    while (fewest > STRIP && bucket(fewest - STRIP) === padded) fewest -= STRIP;
    return {
      lanes: plan.lanes,
      chunksPerRound: chunksPerRound(plan.lanes),
      groups: Math.floor(plan.lanes / fewest),
      particles: padded,
      draws: draws && bucket(plan.draws),
    };
  }

  function run(
    result: Result,
    tile: Tile,
    plan: Plan,
    coefficients?: Float32Array,
  ): Float32Array[] {
    const shape = shapeOf(tile, plan, coefficients ? coefficients.length / features : 0);
    try {
      return runner.run(result, tileFeeds(program, tile, shape, coefficients));
    } catch (error) {
      throw isOutOfMemory(error) ? new OutOfMemoryError(firstLine(error)) : error;
    }
  }

  return {
    plan,
    async logWeights(tile, plan) {
      const [lanes] = run('logWeights', tile, plan);
      const { subjects, particles } = tile;
      const stride = roundUp(particles, STRIP);
      const result = new Float32Array(subjects.length * particles);
      for (let g = 0; g < subjects.length; g++) {
        result.set(lanes.subarray(g * stride, g * stride + particles), g * particles);
      }
      return result;
    },
    async average(tile, plan, coefficients) {
      const kind = coefficients ? 'shared' : 'average';
      const [offsets, logMeans, variances] = run(kind, tile, plan, coefficients);
      const count = coefficients ? coefficients.length / features : tile.subjects.length;
      return {
        offsets: offsets.subarray(0, tile.subjects.length),
        logMeans: logMeans.subarray(0, count),
        variances: variances.subarray(0, count),
      };
    },
    dispose: () => runner.dispose(),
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
