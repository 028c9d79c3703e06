import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Runner } from '../tensor/engine.js';
import { residentTables } from '../tensor/feeds.js';
import { type Feeds, type Result, runTile } from '../tensor/stages.js';
import type { TiledProgram } from '../tiling/device.js';
import { type Edge, recorder } from './graph.js';
import { encodeSavedModel, FLOAT, type FunctionDef, INT32, TAG } from './saved-model.js';

/** The part of tfjs_binding.node that is called here. Tensors and models go by number. */
export interface Binding {
  TF_Version: string;
  isUsingGpuDevice(): boolean;
  createTensor(shape: number[], type: number, values: Float32Array | Int32Array): number;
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

const FEEDS: Feeds<number> = {
  points: FLOAT,
  lanePoint: INT32,
  groupValues: FLOAT,
  stripGroup: INT32,
  blank: FLOAT,
  firstChunks: INT32,
  lastChunk: INT32,
  chunksPerRound: INT32,
  rounds: INT32,
  lane: INT32,
  real: FLOAT,
  coefficients: FLOAT,
};
const NAMES = Object.keys(FEEDS) as (keyof Feeds<number>)[];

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
 * Runs a tile as one graph, whose stages XLA fuses. The data are constants of the graph, so they
 * stay on the device. TensorFlow refuses to run it if it cannot place the stages on `device`.
 */
export function fusedRunner(binding: Binding, program: TiledProgram, device: string): Runner {
  const library: FunctionDef[] = [];
  const { nodes, ops, stage, constant, placeholder } = recorder(library, device);
  const { rows, cells } = residentTables(program.chunks);
  const inputs = {
    ...(Object.fromEntries(
      NAMES.map((name) => [name, placeholder(name, FEEDS[name])]),
    ) as unknown as Feeds<Edge>),
    rows: constant(rows),
    cells: constant(cells),
  };
  const fetch = (result: Result): string =>
    runTile(ops, stage, program, result, inputs)
      .map(({ name }) => name)
      .join();
  const outputs = {
    logWeights: fetch('logWeights'),
    average: fetch('average'),
    shared: program.features ? fetch('shared') : '',
  };
  const model = load(binding, encodeSavedModel(nodes, library));
  const inputNames = NAMES.map((name) => inputs[name].name).join();

  return {
    run(result, feeds) {
      const held: number[] = [];
      try {
        for (const name of NAMES) {
          held.push(binding.createTensor(feeds[name].shape, FEEDS[name], feeds[name].values));
        }
        const results = binding.runSavedModel(model, held, inputNames, outputs[result]);
        held.push(...results.map(({ id }) => id));
        return results.map(({ id }) => binding.tensorDataSync(id));
      } finally {
        for (const tensor of held) binding.deleteTensor(tensor);
      }
    },
    dispose: () => binding.deleteSavedModel(model),
  };
}
