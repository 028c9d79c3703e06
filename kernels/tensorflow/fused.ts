import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { residentTables } from '../tensor/feeds.js';
import type { TileRunner } from '../tensor/kernel.js';
import { sumTile } from '../tensor/tile.js';
import type { Chunks } from '../tiling/chunks.js';
import { recorder } from './graph.js';
import { encodeSavedModel, type FunctionDef, INT32, TAG } from './saved-model.js';

/** The part of tfjs_binding.node that is called here. Tensors and models go by number. */
export interface Binding {
  TF_Version: string;
  isUsingGpuDevice(): boolean;
  createTensor(shape: number[], type: number, values: Int32Array): number;
  deleteTensor(tensor: number): void;
  tensorDataSync(tensor: number): Float32Array;
  getNumOfTensors(): number;
  loadSavedModel(folder: string, tags: string): number;
  deleteSavedModel(model: number): void;
  runSavedModel(
    model: number,
    tensors: number[],
    inputs: string,
    outputs: string,
  ): { id: number }[];
}

const FEEDS = ['points', 'firstChunks', 'lastChunk', 'chunksPerRound', 'rounds'] as const;

/** The binding loads a graph only from a folder. */
function load(binding: Binding, model: Uint8Array): number {
  const folder = mkdtempSync(join(tmpdir(), 'is2-graph-'));
  try {
    writeFileSync(join(folder, 'saved_model.pb'), model);
    return binding.loadSavedModel(folder, TAG);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/**
 * Runs a tile as one graph, which XLA fuses. The data are constants of the graph, so they
 * stay on the device. TensorFlow refuses to run it if it cannot place it on `device`.
 *
 * The binding copies a float32 tensor to the GPU as it is made, and back again to feed it to a graph.
 * It leaves integers on the host. So the points go in as their bits, and cross the bus once.
 */
export function fusedRunner(binding: Binding, chunks: Chunks, device: string): TileRunner {
  const library: FunctionDef[] = [];
  const { nodes, compiled, constant, placeholder } = recorder(library, device);
  const tables = residentTables(chunks);
  const inputs = FEEDS.map((name) => placeholder(name, INT32));
  const outputs = compiled(
    [constant(tables.rows), constant(tables.cells), ...inputs],
    ({ ops, fromBits }, [rows, cells, bits, firstChunks, lastChunk, chunksPerRound, rounds]) => {
      const feeds = { points: fromBits(bits), firstChunks, lastChunk, chunksPerRound, rounds };
      return sumTile(ops, chunks, { ...feeds, rows, cells });
    },
  );
  const model = load(binding, encodeSavedModel(nodes, library));
  const [inputNames, outputNames] = [inputs, outputs].map((edges) =>
    edges.map(({ name }) => name).join(),
  );

  return {
    run(feeds) {
      const held: number[] = [];
      try {
        for (const { shape, values } of FEEDS.map((name) => feeds[name])) {
          const bits = new Int32Array(values.buffer, values.byteOffset, values.length);
          held.push(binding.createTensor(shape, INT32, bits));
        }
        const results = binding.runSavedModel(model, held, inputNames, outputNames);
        held.push(...results.map(({ id }) => id));
        return results.map(({ id }) => binding.tensorDataSync(id));
      } finally {
        for (const tensor of held) binding.deleteTensor(tensor);
      }
    },
    dispose: () => binding.deleteSavedModel(model),
  };
}
