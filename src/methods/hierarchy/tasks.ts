import type { Device } from '../../../kernels/device.js';
import type { Theta } from '../../models/hierarchy/prior.js';
import type { HierarchyProblem } from '../../models/hierarchy/problem.js';
import { valueLayout } from '../../models/hierarchy/values.js';
import { Random, type StreamKey } from '../../numerics/random.js';
import type { TuneInput } from '../../proposals/annealing/tune.js';
import type { GroupBlend } from '../../proposals/group.js';

import type { Tasks } from '../method.js';

import { drawBlock } from './block.js';
import { type Chains, type Mover, settle, unstartedChains } from './chains.js';
import type { Mode } from './climb.js';
import type { Compression } from './compress.js';
import type { Frozen } from './frozen.js';
import { fitGroup, type GroupFit } from './group-fit.js';
import { findModes, type ModeSearch } from './modes.js';
import { type Pilot, type PilotInput, runPilot } from './pilot.js';
import { type Propagated, tuneWithSites } from './propagate.js';
import { type ChainDraws, runChains, type Schedule } from './sampling.js';
import { type Detail, fitSubject, type SubjectFit, type SubjectProposal } from './subjects.js';
import { workbench } from './workbench.js';

interface Keyed {
  key: StreamKey;
}
interface Compressed {
  compression: Compression | null;
}
interface Counted {
  trialEvaluations: number;
}

export interface HierarchyTasks extends Tasks<Frozen> {
  modes(input: ModeSearch & Compressed): Promise<{ modes: Mode[][] } & Counted>;
  /** For effects [groups, particles, effects]. */
  logLikelihoods(
    input: { subjects: Int32Array; effects: Float64Array } & Compressed,
  ): Promise<{ values: Float64Array; rows: number }>;
  chains(
    input: { chains: Chains; proposals: SubjectProposal[]; schedule: Schedule } & Keyed &
      Compressed,
  ): Promise<{ chains: Chains; draws: ChainDraws } & Counted>;
  fitSubjects(
    input: {
      subjects: SubjectFit[];
      detail: Detail;
    } & Keyed,
  ): Promise<SubjectProposal[]>;
  fitGroup(input: GroupFit): Promise<GroupBlend>;
  tuneAnnealing(
    input: Omit<TuneInput, 'sites'> & { proposals: SubjectProposal[] } & Keyed & Compressed,
  ): Promise<Propagated & Counted>;
  pilot(input: PilotInput & Keyed): Promise<Pilot>;
}

/** Chains that draw the effects for rows of θ. The first row of each has to burn in. */
const EFFECT_CHAINS = 8;

export async function openTasks(
  problem: HierarchyProblem,
  device: Device,
): Promise<HierarchyTasks> {
  const bench = workbench(problem, device);
  const { structure } = bench;
  const mover = (
    proposals: SubjectProposal[],
    compression: Compression | null,
    key: StreamKey,
  ): Mover => ({
    structure,
    proposals,
    evaluate: bench.evaluator(compression),
    random: new Random(key),
  });

  return {
    block: ({ frozen, key }) => drawBlock(bench, frozen, new Random(key)),
    async drawEffects({ frozen, values, key }) {
      const { parameters, toTheta } = valueLayout(problem.prior);
      const rows = values.length / parameters.length;
      const thetaAt = (row: number): Theta =>
        toTheta(values.subarray((row % rows) * parameters.length));
      const moving = mover(frozen.subjects, frozen.compression, key);
      const chains = unstartedChains(structure, Array(EFFECT_CHAINS).fill(frozen.reference));
      const effects: Float64Array[] = [];
      for (let first = 0; first < rows; first += EFFECT_CHAINS) {
        chains.thetas = chains.thetas.map((_, c) => thetaAt(first + c));
        await settle(moving, chains, first ? 8 : 24);
        effects.push(...chains.effects.map((drawn) => drawn.slice()));
      }
      return effects.slice(0, rows);
    },
    async modes(search) {
      const kernel = await bench.effectsKernel(search.compression);
      const { modes, evaluations } = await findModes(problem, kernel, search);
      const rows = bench.rows(search.compression) / structure.subjects;
      return { modes, trialEvaluations: Math.round(evaluations * rows) };
    },
    async logLikelihoods({ subjects, effects, compression }) {
      return {
        values: await bench.evaluator(compression)(subjects, effects),
        rows: bench.rows(compression),
      };
    },
    async chains({ proposals, schedule, compression, key, ...input }) {
      const chains = structuredClone(input.chains);
      const { draws, moves } = await runChains(
        mover(proposals, compression, key),
        chains,
        schedule,
      );
      return {
        chains,
        draws,
        trialEvaluations: moves * chains.thetas.length * bench.rows(compression),
      };
    },
    async fitSubjects({ subjects, detail, key }) {
      const random = new Random(key);
      return subjects.map((subject) => fitSubject(problem.prior, subject, detail, random));
    },
    fitGroup: async (input) => fitGroup(structure, await bench.mixtureKernel(), input),
    async tuneAnnealing({ proposals, compression, key, ...input }) {
      const tuned = await tuneWithSites(mover(proposals, compression, key), input);
      return { ...tuned, trialEvaluations: Math.round(tuned.particles * bench.rows(compression)) };
    },
    pilot: (input) => runPilot(bench, input, new Random(input.key)),
  };
}
