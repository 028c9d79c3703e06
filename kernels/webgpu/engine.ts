import type { TensorInfo } from '@tensorflow/tfjs';
import { chunksOf } from '../tiling/chunks.js';
import type { TiledProgram } from '../tiling/device.js';
import { type Demand, type Engine, fill, type Plan, type Tile } from '../tiling/engine.js';
import type { Gpu, Scope } from './gpu.js';
import * as shaders from './shaders.js';

/** The work of one dispatch, which must end long before a driver's watchdog of about 2 seconds. */
const OPERATIONS = 2 ** 32;
/** One thread sums about so many trials. */
const SLICE_ROWS = 256;
/** The most particles, or groups, that one thread of a reduction loops over. */
const LONGEST_LOOP = 4096;

export function webgpuEngine(gpu: Gpu, program: TiledProgram): Engine {
  const { chunks, particle, features } = program;
  const { point, group } = particle.inputs;
  const outputs = particle.outputs.length;
  const sliceChunks = chunks.density.inputs.state
    ? chunks.longest
    : Math.ceil(SLICE_ROWS / chunks.width);
  const [rows, cells] = [gpu.keep(chunks.rows), gpu.keep(chunks.cells)];
  const makeParticles = shaders.particleShader(program);
  const sumDensities = shaders.densityShader(program);
  const addUp = shaders.weightShader(program);
  const moments = {
    own: shaders.momentShader(program, 0),
    shared: shaders.momentShader(program, features),
  };

  function plan(demand: Demand, budget: number): Plan {
    // Padding doubles a buffer at worst, and an upload or a read doubles it again.
    const numbers = Math.min(budget / 16, gpu.limits.numbers);
    const draws = Math.min(demand.draws, Math.ceil(numbers / (2 * (features + 4))), LONGEST_LOOP);
    const slices = Math.ceil(chunks.longest / sliceChunks);
    const particles = Math.min(demand.particles, LONGEST_LOOP);
    const work = Math.max(
      chunks.longest * chunks.width * chunks.density.nodes.length,
      particle.nodes.length,
      draws * (2 * features + 20),
    );
    const perLane = point + outputs + slices + 1 + (group + 2 * draws + 5) / particles;
    const lanes = Math.min(
      OPERATIONS / work,
      (numbers - draws * (features + 2)) / perLane,
      gpu.limits.threads / Math.max(slices, draws / particles),
      particles < demand.particles ? particles : particles * LONGEST_LOOP,
    );
    return fill({ ...demand, draws }, lanes, 1);
  }

  function weigh(
    { upload, run }: Scope,
    { subjects, particles, points, groupValues }: Tile,
    draws: number,
  ): { made: TensorInfo; weights: TensorInfo; sizes: shaders.Sizes } {
    const groups = subjects.length;
    const lanes = groups * particles;
    const longest = subjects.reduce((most, j) => Math.max(most, chunksOf(chunks, j)), 1);
    const slices = Math.ceil(longest / sliceChunks);
    const pointStride = points.length === particles * point ? 0 : particles;
    const sizes = { groups, particles, lanes, pointStride, slices, sliceChunks, draws };
    const spans = new Int32Array(2 * groups);
    subjects.forEach((j, g) => spans.set([chunks.first[j], chunks.first[j + 1] - 1], 2 * g));
    const given = [upload(points), upload(groupValues)];
    const made = run(makeParticles, given, sizes, lanes, lanes * outputs);
    const data = [made, upload(spans), rows.tensor, cells.tensor];
    const sums = run(sumDensities, data, sizes, lanes * slices);
    return { made, weights: run(addUp, [made, sums], sizes, lanes), sizes };
  }

  return {
    plan,
    async logWeights(tile) {
      const [weights] = await gpu.compute((scope) => [weigh(scope, tile, 1).weights]);
      return weights;
    },
    async average(tile, _, coefficients) {
      const groups = tile.subjects.length;
      const draws = coefficients ? coefficients.length / features : 1;
      const [offsets, pairs] = await gpu.compute((scope) => {
        const { upload, run } = scope;
        const { made, weights, sizes } = weigh(scope, tile, draws);
        const offsets = run(shaders.offsetShader, [weights], sizes, groups);
        const inputs = [weights, offsets, made, coefficients ? upload(coefficients) : made];
        const shader = coefficients ? moments.shared : moments.own;
        const each = run(shader, inputs, sizes, groups * draws, 2 * groups * draws);
        return [offsets, coefficients ? run(shaders.totalShader, [each], sizes, 2 * draws) : each];
      });
      const length = coefficients ? draws : groups;
      return {
        offsets: offsets.subarray(0, groups),
        logMeans: Float32Array.from({ length }, (_, i) => pairs[2 * i]),
        variances: Float32Array.from({ length }, (_, i) => pairs[2 * i + 1]),
      };
    },
    dispose() {
      rows.free();
      cells.free();
    },
  };
}
