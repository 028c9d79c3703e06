import { type Chunks, chunksOf } from '../tiling/chunks.js';
import type { TiledProgram } from '../tiling/device.js';
import { roundUp, type Tile } from '../tiling/engine.js';
import { type Feeds, type Resident, STRIP } from './stages.js';

export interface HostTensor {
  shape: number[];
  values: Float32Array | Int32Array;
}

/** The sizes of a tile's tensors, padding included. */
export interface Shape {
  lanes: number;
  chunksPerRound: number;
  groups: number;
  particles: number;
  draws: number;
}

export function residentTables({
  count,
  width,
  rows,
  cells,
  density,
}: Chunks): Resident<HostTensor> {
  return {
    rows: { shape: [count, density.inputs.column + 1, width], values: rows },
    cells: { shape: [count, density.inputs.cell, 1], values: cells },
  };
}

/** Lays a tile out in strips. Spare strips and lanes repeat a real particle, and are masked. */
export function tileFeeds(
  { chunks, particle, features }: TiledProgram,
  tile: Tile,
  shape: Shape,
  coefficients?: Float32Array,
): Feeds<HostTensor> {
  const { subjects, particles } = tile;
  const { point, group } = particle.inputs;
  const strips = shape.lanes / STRIP;
  const stride = roundUp(particles, STRIP);
  const common = tile.points.length === particles * point;
  const lanePoint = new Int32Array(shape.lanes);
  const stripGroup = new Int32Array(strips);
  const firstChunks = new Int32Array(shape.chunksPerRound * strips);
  const lastChunk = new Int32Array(strips);
  for (let strip = 0; strip < strips; strip++) {
    const g = Math.min(Math.floor((strip * STRIP) / stride), subjects.length - 1);
    stripGroup[strip] = g;
    lastChunk[strip] = chunks.first[subjects[g] + 1] - 1;
    for (let k = 0; k < shape.chunksPerRound; k++) {
      firstChunks[k * strips + strip] = chunks.first[subjects[g]] + k;
    }
    for (let lane = strip * STRIP; lane < (strip + 1) * STRIP; lane++) {
      lanePoint[lane] = (common ? 0 : g * particles) + Math.min(lane - g * stride, particles - 1);
    }
  }

  const lane = new Int32Array(shape.groups * shape.particles);
  const real = new Float32Array(lane.length);
  for (let g = 0; g < subjects.length; g++) {
    real.fill(1, g * shape.particles, g * shape.particles + particles);
    for (let i = 0; i < particles; i++) lane[g * shape.particles + i] = g * stride + i;
  }
  const padded = new Float32Array(shape.draws * features);
  if (coefficients) padded.set(coefficients);
  const longest = subjects.reduce((most, j) => Math.max(most, chunksOf(chunks, j)), 1);
  const integer = (value: number): HostTensor => ({ shape: [], values: Int32Array.of(value) });
  return {
    points: {
      shape: [common ? particles : subjects.length * particles, point],
      values: tile.points,
    },
    lanePoint: { shape: [strips, STRIP], values: lanePoint },
    groupValues: { shape: [subjects.length, group], values: tile.groupValues },
    stripGroup: { shape: [strips, 1], values: stripGroup },
    blank: { shape: [strips, STRIP], values: new Float32Array(shape.lanes) },
    firstChunks: { shape: [shape.chunksPerRound, strips], values: firstChunks },
    lastChunk: { shape: [strips], values: lastChunk },
    chunksPerRound: integer(shape.chunksPerRound),
    rounds: integer(Math.ceil(longest / shape.chunksPerRound)),
    lane: { shape: [shape.groups, shape.particles], values: lane },
    real: { shape: [shape.groups, shape.particles], values: real },
    coefficients: { shape: [shape.draws, features], values: padded },
  };
}
