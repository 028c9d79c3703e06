/** The annealed proposal for θ, for when no fitted density keeps enough of its draws. */
import type { Theta } from '../../populations/normal/prior.js';
import type { StreamKey } from '../../numerics/random.js';
import { spread } from '../../numerics/select.js';
import { SPACING } from '../../proposals/annealing/annealed.js';
import { frameOf } from '../../proposals/annealing/bartlett.js';
import { LEAST_STAGES, type Measured, startTuning } from '../../proposals/annealing/tune.js';
import type { Chart } from '../../proposals/charts/chart.js';
import { centreOf } from '../../proposals/charts/fit.js';
import { type Candidate, candidateOf, tryProposals } from './candidate.js';
import type { Mode } from './climb.js';
import type { Compression } from './compress.js';
import { bySubjects, type Job } from './job.js';
import type { Matched } from './propagate.js';
import type { Costs } from './sizes.js';

/** Each walker's steps, and the draws of θ that then improve the sites or, last, serve the pilot. */
const WALKS = [
  { steps: 16, draws: 96 },
  { steps: 24, draws: 128 },
  { steps: 32, draws: 192 },
  { steps: 40, draws: 384 },
  { steps: 48, draws: 256 },
];
const STAGE_COUNTS = Array.from({ length: 14 }, (_, i) => Math.round(LEAST_STAGES * 2 ** (i / 2)));
const DRAWS_PER_RUN = [1, 2, 4, 8];
/** The noise falls about as the stages to minus this power, until it is small. */
const RATE = 0.75;
/**
 * Short annealings seldom reach the tail of a wide variance, and a few walkers cannot show that. This
 * much more than the least cost is therefore spent on more stages.
 */
const SPARE = 1e9;

const walkersFor = ({ effort, structure }: Job): number =>
  Math.max(effort.teams * 8, Math.ceil(structure.pairs.length / 3));

/** About what `tryAnnealing` costs, the compiling of its programs included. */
export const annealingCost = (job: Job, costs: Costs): number =>
  5e8 + 300 * walkersFor(job) * costs.step + 16_000 * (costs.particle + costs.conditionals / 2);

interface Start {
  plain: Candidate;
  modes: Mode[][];
  chart: Chart;
  /** Posterior draws, and some that no proposal was fitted to. */
  thetas: Theta[];
  heldOut: Theta[];
  compression: Compression | null;
  costs: Costs;
}

/** Walks on the surrogate, and improves its sites between the walks. Undefined if time runs out. */
async function tune(
  job: Job,
  key: StreamKey,
  { plain, chart, compression, ...from }: Start,
): Promise<(Measured & { thetas: Theta[]; matched: Matched[] }) | undefined> {
  const { structure, crew, settings } = job;
  const proposals = plain.proposals.subjects;
  let thetas = spread(from.thetas, 1024);
  let matched: Matched[] = [];
  let tuning = startTuning(structure, {
    sites: proposals.map(({ site }) => site),
    frame: frameOf(structure, chart, thetas),
    thetas,
    walkers: walkersFor(job),
  });
  for (const [pass, lengths] of WALKS.entries()) {
    if (pass) {
      matched = await bySubjects(job, async (subjects) => {
        const sites = subjects.map((j) => tuning.sites[j]);
        const input = { subjects, sites, thetas, proposals, compression };
        const result = await crew.run('matchSites', { ...input, key: [...key, pass, subjects[0]] });
        job.trialEvaluations += result.trialEvaluations;
        return result.matched;
      });
      tuning = { ...tuning, sites: matched.map(({ site }) => site) };
    }
    ({ tuning, thetas } = await crew.run('walk', { tuning, ...lengths, key: [...key, pass] }));
    if (settings.hurry()) return undefined;
  }
  return { ...(await crew.run('measureNoise', { tuning, key })), thetas, matched };
}

/** Puts an annealed proposal in place of the `plain` candidate's, with about the stages that cost least. */
export async function tryAnnealing(job: Job, round: number, from: Start): Promise<Candidate> {
  const { structure, crew, settings } = job;
  const { plain, modes, heldOut, costs } = from;
  settings.progress('tuning the annealing');
  const tuned = await tune(job, [...settings.key, 'annealing', round], from);
  if (!tuned) return plain;

  // The surrogate's walkers go further than short chains do, and the subjects' proposals must follow.
  const previous = plain.proposals.subjects;
  const subjects = await bySubjects(job, async (some) => {
    const drawn = some.filter((j) => tuned.matched[j].draws);
    const fitted = await crew.run('fitSubjects', {
      subjects: drawn.map((j) => ({
        draws: tuned.matched[j].draws!,
        modes: modes[j],
        previous: previous[j],
      })),
      detail: { components: 1, sites: true },
      key: [...settings.key, 'annealed fit', round, some[0]],
    });
    return some.map((j) => fitted[drawn.indexOf(j)] ?? previous[j]);
  });
  const proposals = {
    ...plain.proposals,
    subjects,
    reference: centreOf(tuned.thetas, structure.effects),
  };

  // The pilot judges the surrogate alone. The annealing's noise then multiplies what it finds.
  const count = Math.min(heldOut.length, tuned.thetas.length);
  const pilot = await tryProposals(job, ['annealed pilot', round], {
    proposals: { ...proposals, group: tuned.annealed },
    heldOut: spread(heldOut, count),
    proposed: spread(tuned.thetas, count),
  });
  const options = STAGE_COUNTS.map((stages) => {
    const noise = Math.exp(tuned.noise * (tuned.annealed.stages / stages) ** RATE);
    return DRAWS_PER_RUN.map((drawsPerRun) => {
      const steps = (stages + (drawsPerRun - 1) * SPACING) / drawsPerRun + 1;
      return candidateOf(
        job,
        { ...proposals, group: { ...tuned.annealed, stages, drawsPerRun } },
        { ...pilot, secondMoment: noise * pilot.secondMoment + (drawsPerRun - 1) * (noise - 1) },
        { ...costs, theta: costs.theta / 2 + steps * costs.step },
      );
    });
  });
  const cheapestOf = (some: Candidate[]): Candidate =>
    some.reduce((a, b) => (b.likelyCost < a.likelyCost ? b : a));
  const byStages = options.map(cheapestOf);
  const { likelyCost } = cheapestOf(byStages);
  const longest = byStages.findLast((option) => option.likelyCost <= likelyCost + SPARE);
  return { ...(longest ?? byStages[0]), likelyCost, misfit: pilot.secondMoment };
}
