import type { Device } from '../../../kernels/device.js';
import type { Theta } from '../../populations/normal/prior.js';
import type { HierarchyProblem } from '../../populations/normal/problem.js';
import { factored } from '../../populations/normal/structure.js';
import { valueLayout } from '../../populations/normal/values.js';
import { Random, type StreamKey } from '../../numerics/random.js';
import { type Measured, measureNoise, type Tuning, walk } from '../../proposals/annealing/tune.js';
import type { GroupBlend } from '../../proposals/group.js';
import type { Site } from '../../proposals/site.js';
import type { Tasks } from '../method.js';
import { drawBlock } from './block.js';
import { type Chains, type Mover, settle, unstartedChains } from './chains.js';
import type { Mode } from './climb.js';
import type { Compression } from './compress.js';
import type { Frozen } from './frozen.js';
import { fitGroup, type GroupFit } from './group-fit.js';
import { findModes, type ModeSearch } from './modes.js';
import { type Pilot, type PilotInput, runPilot } from './pilot.js';
import { type Matched, matchSite } from './propagate.js';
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
  walk(
    input: { tuning: Tuning; steps: number; draws: number } & Keyed,
  ): Promise<{ tuning: Tuning; thetas: Theta[] }>;
  matchSites(
    input: {
      subjects: number[];
      sites: Site[];
      thetas: Theta[];
      proposals: SubjectProposal[];
    } & Keyed &
      Compressed,
  ): Promise<{ matched: Matched[] } & Counted>;
  measureNoise(input: { tuning: Tuning } & Keyed): Promise<Measured>;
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
    walk: async (input) => walk(structure, input, new Random(input.key)),
    async matchSites({ subjects, sites, proposals, compression, key, ...input }) {
      const moving = mover(proposals, compression, key);
      const thetas = input.thetas.map((theta) => factored(theta));
      const matched: Matched[] = [];
      for (const [i, j] of subjects.entries())
        matched.push(await matchSite(moving, j, sites[i], thetas));
      const particles = matched.reduce((sum, one) => sum + one.particles, 0) / structure.subjects;
      return { matched, trialEvaluations: Math.round(particles * bench.rows(compression)) };
    },
    measureNoise: async ({ tuning, key }) => measureNoise(structure, tuning, new Random(key)),
    pilot: (input) => runPilot(bench, input, new Random(input.key)),
  };
}
