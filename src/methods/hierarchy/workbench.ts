import type { Device, Kernel, ParticleGraph } from '../../../kernels/device.js';
import type { HierarchyProblem } from '../../populations/normal/problem.js';
import {
  type Factored,
  factored,
  type Structure,
  structureOf,
} from '../../populations/normal/structure.js';
import {
  average,
  inverseFromCholesky,
  logDiagonal,
  ridgedCholesky,
} from '../../numerics/linear.js';
import { annealedProposal } from '../../proposals/annealing/annealed.js';
import { openMixtureKernel } from '../../proposals/conjugate.js';
import { type GroupProposal, groupProposal } from '../../proposals/group.js';
import { batcher } from './batches.js';
import type { Evaluate } from './climb.js';
import { compressed, type Compression, rowCount } from './compress.js';
import { isAnnealed, type Proposals } from './frozen.js';
import { logLikelihoods, openEffectsKernel } from './kernel.js';
import type { Likelihood } from './likelihood.js';
import { particleGraph } from './particles.js';
import { reachOf } from './reach.js';

/** Proposals made ready to draw from. */
export interface Prepared {
  likelihood: Likelihood;
  group: GroupProposal;
  /**
   * ½ log |Σ⁻¹ + B|, where B is how well a typical subject's effects are known without Σ. It grows as
   * Σ squeezes the effects into a sliver of their proposal, which shared particles then miss.
   */
  narrowness(theta: Factored): number;
}

/** One thread's problem with its kernels, each of which is compiled when it is first needed. */
export interface Workbench {
  problem: HierarchyProblem;
  structure: Structure;
  /** Trial densities in one particle for every subject. */
  rows(compression: Compression | null): number;
  effectsKernel(compression: Compression | null): Promise<Kernel>;
  evaluator(compression: Compression | null): Evaluate;
  mixtureKernel(): Promise<Kernel>;
  prepare(proposals: Proposals): Promise<Prepared>;
}

function remember<Key, Value>(
  cache: { get(key: Key): Value | undefined; set(key: Key, value: Value): unknown },
  key: Key,
  make: () => Value,
): Value {
  if (cache.get(key) === undefined) cache.set(key, make());
  return cache.get(key)!;
}

export function workbench(problem: HierarchyProblem, device: Device): Workbench {
  const structure = structureOf(problem.prior);
  const size = structure.effects;
  const problems = new Map<string, HierarchyProblem>();
  const kernels = new Map<string, Promise<Kernel>>();
  const prepared = new WeakMap<Proposals, Promise<Prepared>>();

  const problemAt = (compression: Compression | null): HierarchyProblem =>
    remember(problems, JSON.stringify(compression), () => compressed(problem, compression));
  const kernelAt = (
    compression: Compression | null,
    name: string,
    graph?: () => ParticleGraph,
  ): Promise<Kernel> =>
    remember(kernels, JSON.stringify([compression, name]), () =>
      openEffectsKernel(problemAt(compression), device, graph?.()),
    );
  const effectsKernel = (compression: Compression | null): Promise<Kernel> =>
    kernelAt(compression, 'effects');
  const mixtureKernel = (): Promise<Kernel> =>
    remember(kernels, 'mixture', () => openMixtureKernel(structure, device));

  async function prepare(proposals: Proposals): Promise<Prepared> {
    const { subjects, group, offsets, compression } = proposals;
    const batches = batcher(
      structure,
      subjects,
      problem.starts,
      offsets,
      isAnnealed(group) ? group.sites : undefined,
    );
    const { layout } = batches;
    const known = average(
      subjects.map(({ site, mixture }) =>
        inverseFromCholesky(mixture.components.at(-1)!.lower, size).map(
          (value, i) => value + site.precision[i],
        ),
      ),
    );
    const total = new Float64Array(size * size);
    return {
      likelihood: {
        problem,
        structure,
        batcher: batches,
        reference: factored(proposals.reference),
        offset: offsets.reduce((sum, offset) => sum + offset),
        kernel: (trials) =>
          kernelAt(
            trials ? null : compression,
            `${layout.components} components, ${layout.plain} plain`,
            () => particleGraph(structure, layout, reachOf(problem)),
          ),
      },
      group: isAnnealed(group)
        ? annealedProposal(structure, group)
        : groupProposal(structure, group, await mixtureKernel()),
      narrowness({ precision }) {
        for (let i = 0; i < total.length; i++) total[i] = precision[i] + known[i];
        return logDiagonal(ridgedCholesky(total, size), size);
      },
    };
  }

  return {
    problem,
    structure,
    effectsKernel,
    mixtureKernel,
    rows: (compression) => rowCount(problemAt(compression)),
    evaluator: (compression) => async (subjects, effects) =>
      logLikelihoods(problem, await effectsKernel(compression), subjects, effects),
    prepare: (proposals) => remember(prepared, proposals, () => prepare(proposals)),
  };
}
