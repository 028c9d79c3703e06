/** The particle graph: what depends on the group alone once, and the rest a vector at a time. */
import type { ParticleGraph } from '../device.js';
import { lower } from '../expression/lower.js';
import { Block, type Target } from './block.js';
import * as wasm from './encode.js';
import { VECTOR, type Exported } from './heap.js';
import { splitStages } from './translate.js';

const { get, int, load, store } = wasm;

export interface Particles {
  /** Where the group's values are read, as float32. */
  group: number;
  /** To be called when those have changed. */
  prepare: Exported;
  /**
   * (points, effects, log ratios, features), for four particles. It reads [inputs, 4] and writes
   * [effects, 4], [4] float64 and [features, 4].
   */
  make: Exported;
}

export function compileParticles(target: Target, graph: ParticleGraph, effects: number): Particles {
  const { heap } = target;
  const stages = splitStages(lower(graph, 'float32'), 'point');
  const group = heap.allocate(4 * graph.inputs.group);
  const hoistedAt = heap.allocate(VECTOR * stages.hoistedCount);

  function prepare(): wasm.Routine {
    const [block, locals] = [new Block(target), new wasm.Locals(0)];
    const values = stages.outer(block, (i) => ({ push: wasm.loadSplat(int(0), group + 4 * i) }));
    values.forEach((value, i) => block.store(int(0), hoistedAt + i * VECTOR, value));
    return { locals, body: block.emit(locals) };
  }

  function make(): wasm.Routine {
    const [block, locals] = [new Block(target), new wasm.Locals(4)];
    const [points, effectsAt, logRatios, features] = [0, 1, 2, 3].map(get);
    const outputs = stages.inner(
      block,
      (i) => ({ push: load(points, i * VECTOR) }),
      Array.from({ length: stages.hoistedCount }, (_, i) => ({
        push: load(int(0), hoistedAt + i * VECTOR),
      })),
    );
    outputs.forEach((value, i) => {
      if (i < effects) block.store(effectsAt, i * VECTOR, value);
      if (i > effects) block.store(features, (i - effects - 1) * VECTOR, value);
    });
    const logRatio = locals.vector();
    const body = [
      block.emit(locals, [logRatio], [outputs[effects]]),
      [0, 1].map((half) => store(logRatios, half * VECTOR, wasm.widen(logRatio, half))),
    ];
    return { locals, body };
  }

  return { group, ...heap.instantiate({ prepare: prepare(), make: make() }) };
}
