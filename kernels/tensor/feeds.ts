import { pointsBySubject } from '../batch.js';
import type { Batch } from '../device.js';
import { type Chunks, chunksOf } from '../tiling/chunks.js';
import { type Feeds, type Resident, STRIP } from './tile.js';

export interface HostTensor {
  shape: number[];
  values: Float32Array | Int32Array;
}

/** Up to STRIP points of one subject, by their position in the batch. */
export interface Strip {
  subject: number;
  points: Int32Array;
}

/** The sizes of a tile's tensors, padding included. */
export interface Shape {
  strips: number;
  chunksPerRound: number;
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

/** A tile takes as long as its longest subject, so the longest come first. */
export function stripsOf(chunks: Chunks, batch: Batch): Strip[] {
  return [...pointsBySubject(batch)]
    .sort(([a], [b]) => chunksOf(chunks, b) - chunksOf(chunks, a))
    .flatMap(([subject, own]) =>
      Array.from({ length: Math.ceil(own.length / STRIP) }, (_, i) => ({
        subject,
        points: own.subarray(i * STRIP, (i + 1) * STRIP),
      })),
    );
}

/** Spare strips and lanes repeat a real point. */
export function tileFeeds(
  chunks: Chunks,
  { effects }: Batch,
  tile: Strip[],
  { strips, chunksPerRound }: Shape,
): Feeds<HostTensor> {
  const size = chunks.density.inputs.effect;
  const points = new Float32Array((1 + size) * strips * STRIP);
  const firstChunks = new Int32Array(chunksPerRound * strips);
  const lastChunk = new Int32Array(strips);
  for (let strip = 0; strip < strips; strip++) {
    const { subject, points: own } = tile[Math.min(strip, tile.length - 1)];
    lastChunk[strip] = chunks.first[subject + 1] - 1;
    for (let k = 0; k < chunksPerRound; k++)
      firstChunks[k * strips + strip] = chunks.first[subject] + k;
    for (let lane = 0; lane < STRIP; lane++) {
      const from = own[Math.min(lane, own.length - 1)] * size;
      for (let d = 0; d < size; d++)
        points[((1 + d) * strips + strip) * STRIP + lane] = effects[from + d];
    }
  }
  const longest = Math.max(1, chunksOf(chunks, tile[0].subject));
  const integer = (value: number): HostTensor => ({ shape: [], values: Int32Array.of(value) });
  return {
    points: { shape: [1 + size, strips, STRIP], values: points },
    firstChunks: { shape: [chunksPerRound, strips], values: firstChunks },
    lastChunk: { shape: [strips], values: lastChunk },
    chunksPerRound: integer(chunksPerRound),
    rounds: integer(Math.ceil(longest / chunksPerRound)),
  };
}
