/** The particle graph: what depends on the group alone once, and the rest a vector at a time. */
import type { ParticleGraph } from '../device.js';
import { graphKey } from '../expression/graph.js';
import { lower } from '../expression/lower.js';
import { Block, type Value } from './block.js';
import {
  BASE,
  get,
  load,
  loadSplat,
  Locals,
  store,
  widen,
  type Code,
  type Routine,
} from './encode.js';
import { VECTOR, type Exported } from './heap.js';
import { install, type Machine, type Target } from './module.js';
import { splitStages, type Stages } from './translate.js';

export interface Particles {
  /** Where the group's values are read, as float32. */
  base: number;
  /** To be called when those have changed. */
  prepare: Exported;
  /**
   * (points, effects, log ratios, features), for four particles. It reads [inputs, 4] and writes
   * [effects, 4], [4] float64 and [features, 4].
   */
  make: Exported;
}

function prepare(target: Target, stages: Stages, hoistedAt: number): Routine {
  const [block, locals] = [new Block(target), new Locals(0)];
  const values = stages.outer(block, (i) => ({ push: loadSplat(BASE, 4 * i) }));
  values.forEach((value, i) => block.store(BASE, hoistedAt + i * VECTOR, value));
  return { locals, body: block.emit(locals) };
}

function make(target: Target, stages: Stages, hoistedAt: number, effects: number): Routine {
  const [block, locals] = [new Block(target), new Locals(4)];
  const [points, effectsAt, logRatios, features] = [0, 1, 2, 3].map(get);
  const read = (base: Code, offset: number): Value => ({
    push: load(base, offset),
    invariant: true,
  });
  const outputs = stages.inner(
    block,
    (i) => read(points, i * VECTOR),
    Array.from({ length: stages.hoistedCount }, (_, i) => read(BASE, hoistedAt + i * VECTOR)),
  );
  outputs.forEach((value, i) => {
    if (i < effects) block.store(effectsAt, i * VECTOR, value);
    if (i > effects) block.store(features, (i - effects - 1) * VECTOR, value);
  });
  const logRatio = locals.vector();
  const body = [
    block.emit(locals, [logRatio], [outputs[effects]]),
    [0, 1].map((half) => store(logRatios, half * VECTOR, widen(logRatio, half))),
  ];
  return { locals, body };
}

export function compileParticles(
  machine: Machine,
  graph: ParticleGraph,
  effects: number,
): Particles {
  return install(machine, `particles ${effects} ${graphKey(graph)}`, (target) => {
    const stages = splitStages(lower(graph, 'float32'), 'point');
    target.reserve(4 * graph.inputs.group);
    const hoistedAt = target.reserve(VECTOR * stages.hoistedCount);
    return {
      prepare: prepare(target, stages, hoistedAt),
      make: make(target, stages, hoistedAt, effects),
    };
  });
}
