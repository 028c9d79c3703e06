import type { Device, DeviceInfo, Program } from '../device.js';
import { lower, type LoweredGraph } from '../expression/lower.js';
import { type Chunks, chunkTrials } from './chunks.js';
import { defaultBudget, type Engine } from './engine.js';
import { tiledKernel } from './kernel.js';
import { makeQueue } from './queue.js';

/** A program in the form that engines are built from. */
export interface TiledProgram {
  chunks: Chunks;
  particle: LoweredGraph<'point' | 'group'>;
  effects: number;
  features: number;
}

function tileProgram({ density, trials, particle }: Program): TiledProgram {
  return {
    chunks: chunkTrials(density, trials),
    particle: lower(particle, 'float32'),
    effects: trials.effects,
    features: particle.outputs.length - trials.effects - 1,
  };
}

export interface Backend {
  info: DeviceInfo;
  build(program: TiledProgram): Engine | Promise<Engine>;
  /** How many tiles to keep in flight. They share the budget. */
  slots: number;
}

export function tiledDevice(backend: Backend, memoryBudget?: number): Device {
  const queue = makeQueue(backend.slots);
  const budget = (memoryBudget ?? defaultBudget(backend.info.gpu)) / backend.slots;
  const engines = new Set<Engine>();
  const free = (engine: Engine): void => void (engines.delete(engine) && engine.dispose());
  return {
    info: backend.info,
    async compile(source) {
      const program = tileProgram(source);
      const sizes = { ...program.particle.inputs, features: program.features };
      const engine = await backend.build(program);
      engines.add(engine);
      const kernel = tiledKernel(engine, { chunks: program.chunks, sizes, budget, queue });
      return { ...kernel, dispose: () => free(engine) };
    },
    dispose: () => engines.forEach(free),
  };
}
