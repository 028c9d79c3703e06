/** A hierarchy on one thread's device. Each kernel is compiled when it is first needed. */
import { directionalDerivative } from '../../../kernels/derivative.js';
import type { Device } from '../../../kernels/device.js';
import { trace } from '../../../kernels/expression/expr.js';
import { gradient } from '../../../kernels/expression/grad.js';
import { dependsOn, inline, lower } from '../../../kernels/expression/lower.js';
import { dot } from '../../../kernels/expression/matrix.js';
import { evaluator } from '../../../kernels/reference/evaluate.js';
import { openRoutine } from '../../../kernels/routine/open.js';
import type { Runner, SubjectLikelihood } from '../../../kernels/routine/routine.js';
import { annealingRoutine } from '../../algorithms/annealing.js';
import { type Objective, withDifferences } from '../../algorithms/optimise.js';
import type { Annealer } from '../../algorithms/walkers.js';
import type { Ledger } from '../../is2/ledger.js';
import { memoise } from '../../numerics/memoise.js';
import { rowsOf } from '../../numerics/select.js';
import type { Hierarchy } from '../../populations/hierarchy.js';
import { particleRoutine } from './particles.js';
import { surrogateTarget } from './surrogate.js';

export interface HierarchyKernels extends Hierarchy {
  rows(level: number): Float64Array;
  /** [subjects]: the operations in one evaluation of the likelihood. */
  operations(level: number): Promise<Float64Array>;
  /** From w to the effects. */
  effectsOf(w: Float64Array, out?: Float64Array): Float64Array;
  /** The subjects' log likelihoods as functions of w. Search i is of subject i. */
  logLikelihoods(level: number, ledger: Ledger): Promise<Objective>;
  particles(level: number): Promise<Runner>;
  /** The same at the exact level, with the lattices' shifts as an input. */
  heldParticles(): Promise<Runner>;
  annealing(): Promise<Runner>;
  /** The hierarchy's `pooledPosterior`, with members in only so many classes. */
  pooled?(occupied?: number): Promise<Annealer>;
}

type Evaluate = (subjects: number[], effects: Float64Array) => Promise<Float64Array>;

/** For effects [subjects, count, size]. */
async function openEvaluate(
  device: Device,
  source: SubjectLikelihood,
  size: number,
): Promise<Evaluate> {
  if (typeof source === 'function') {
    return async (subjects, effects) => {
      const points = rowsOf(effects, effects.length / size);
      return Float64Array.from(points, (point, i) =>
        source(subjects[Math.floor((i * subjects.length) / points.length)], point),
      );
    };
  }
  const kernel = await device.compile({ density: source.density, trials: source.trials });
  return (subjects, effects) => {
    const each = new Int32Array(effects.length / size);
    const count = each.length / subjects.length;
    subjects.forEach((subject, i) => each.fill(subject, i * count, (i + 1) * count));
    return kernel.logLikelihoods({ subjects: each, effects });
  };
}

/** A plain function is taken to be as slow as a long density without SIMD. */
function rowOperations(source: SubjectLikelihood): number {
  if (typeof source === 'function') return 1000;
  const graph = lower<string>(source.density, 'float32');
  const perRow = dependsOn(graph, 'column', 'state');
  return graph.nodes.reduce(
    (sum, { op }, i) => sum + (perRow[i] ? (op === 'exp' || op === 'log' ? 12 : 0.7) : 0),
    0,
  );
}

/** Of a plain function's central differences, which it computes in float64. */
const STEP = 1e-5;

export function hierarchyKernels(hierarchy: Hierarchy, device: Device): HierarchyKernels {
  const { population, likelihood } = hierarchy;
  const { size } = population;
  const count = likelihood.link.outputs.length;
  const link = evaluator(likelihood.link);
  const pullBack = evaluator(
    trace({ w: size, slopes: count }, ({ w, slopes }) =>
      gradient(dot(inline(likelihood.link, { w }), slopes), w),
    ),
  );
  const source = memoise(likelihood.open);
  const rows = memoise(likelihood.rows);
  const values = memoise(async (level: number) => openEvaluate(device, await source(level), count));
  const slopes = memoise(async (level: number) => {
    const traced = await source(level);
    return typeof traced === 'function'
      ? undefined
      : openEvaluate(device, directionalDerivative(traced), 2 * count);
  });
  const routine = memoise(() => particleRoutine(hierarchy));
  const pooled = memoise(async () => {
    const { target, tables } = hierarchy.pooledPosterior!();
    const runner = await openRoutine(device, annealingRoutine(population.start.length, target));
    // A gradient costs about as much again as the value.
    const perRow = 2 * population.classes * rowOperations(await source(0));
    return { runner, tables, operations: rows(0).reduce((sum, own) => sum + own * perRow, 0) };
  });

  function effectsOf(w: Float64Array, out: Float64Array = new Float64Array(count)): Float64Array {
    link({ w }, out);
    return out;
  }

  /** Rows of the points' effects, each repeated with every axis as its direction if `directed`. */
  function linked(points: Float64Array, directed: boolean): Float64Array {
    const [repeats, width] = directed ? [count, 2 * count] : [1, count];
    const all = new Float64Array((points.length / size) * repeats * width);
    const [w, effects] = [new Float64Array(size), new Float64Array(count)];
    for (let from = 0, at = 0; from < points.length; from += size) {
      for (let d = 0; d < size; d++) w[d] = points[from + d];
      effectsOf(w, effects);
      for (let i = 0; i < repeats; i++, at += width) {
        for (let e = 0; e < count; e++) all[at + e] = effects[e];
        if (directed) all[at + count + i] = 1;
      }
    }
    return all;
  }

  async function logLikelihoods(level: number, ledger: Ledger): Promise<Objective> {
    const [evaluate, differentiate] = await Promise.all([values(level), slopes(level)]);
    async function counted(
      run: Evaluate,
      subjects: number[],
      effects: Float64Array,
    ): Promise<Float64Array> {
      const found = await run(subjects, effects);
      for (const subject of subjects)
        ledger.trialEvaluations += (rows(level)[subject] * found.length) / subjects.length;
      return found;
    }
    const valuesAt: Objective['values'] = (subjects, points) =>
      counted(evaluate, subjects, linked(points, false));
    if (!differentiate) return withDifferences(valuesAt, new Float64Array(size).fill(STEP));
    return {
      values: valuesAt,
      async gradients(subjects, points) {
        const along = await counted(differentiate, subjects, linked(points, true));
        const all = new Float64Array(points.length);
        for (let i = 0; i * size < points.length; i++) {
          const inputs = { w: points.subarray(i * size), slopes: along.subarray(i * count) };
          pullBack(inputs, all.subarray(i * size));
        }
        return all;
      },
    };
  }

  return {
    ...hierarchy,
    rows,
    operations: memoise(async (level: number) => {
      const perRow = rowOperations(await source(level));
      return rows(level).map((own) => own * perRow);
    }),
    effectsOf,
    logLikelihoods,
    pooled:
      hierarchy.pooledPosterior &&
      (async (occupied = population.classes) => {
        const { tables, ...rest } = await pooled();
        return { ...rest, tables: tables(occupied) };
      }),
    particles: memoise(async (level: number) =>
      openRoutine(device, routine(), await source(level)),
    ),
    heldParticles: memoise(async () =>
      openRoutine(device, particleRoutine(hierarchy, true), await source(0)),
    ),
    annealing: memoise(() =>
      openRoutine(device, annealingRoutine(population.start.length, surrogateTarget(population))),
    ),
  };
}
