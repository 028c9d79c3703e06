/** The annealed proposal for θ, for when no fitted density keeps enough of its draws. */
import type { Theta } from '../../models/hierarchy/prior.js';
import { spread } from '../../numerics/select.js';
import { SPACING } from '../../proposals/annealing/annealed.js';
import { frameOf } from '../../proposals/annealing/bartlett.js';

import { LEAST_STAGES } from '../../proposals/annealing/tune.js';
import type { Chart } from '../../proposals/charts/chart.js';

import { centreOf } from '../../proposals/charts/fit.js';
import { type Candidate, candidateOf, tryProposals } from './candidate.js';
import type { Mode } from './climb.js';
import type { Compression } from './compress.js';
import { bySubjects, type Job } from './job.js';
import type { Costs } from './sizes.js';
import type { SubjectProposal } from './subjects.js';

const STAGE_COUNTS = Array.from({ length: 14 }, (_, i) => Math.round(LEAST_STAGES * 2 ** (i / 2)));
const DRAWS_PER_RUN = [1, 2, 4, 8];
/** The noise falls about as the stages to minus this power, until it is small. */
const RATE = 0.75;

const walkersFor = ({ effort, structure }: Job): number =>
  Math.max(effort.teams * 8, Math.ceil(structure.pairs.length / 3));

/** About what `tryAnnealing` costs. */
export const annealingCost = (job: Job, costs: Costs): number =>
  200 * walkersFor(job) * costs.step + 2000 * (costs.conditionals + costs.particle);

/** Puts an annealed proposal in place of the `plain` candidate's, with the stages that cost least. */
export async function tryAnnealing(
  job: Job,
  round: number,
  from: {
    plain: Candidate;
    modes: Mode[][];
    chart: Chart;
    thetas: Theta[];
    compression: Compression | null;
    heldOut: Theta[];
    costs: Costs;
  },
): Promise<Candidate> {
  const { structure, crew, settings } = job;
  const { plain, chart, thetas, compression, heldOut, costs } = from;
  settings.progress('tuning the annealing');
  const tuned = await crew.run('tuneAnnealing', {
    proposals: plain.proposals.subjects,
    compression,
    frame: frameOf(structure, chart, spread(thetas, 1024)),
    thetas: spread(thetas, 1024),
    walkers: walkersFor(job),
    key: [...settings.key, 'annealing', round],
  });

  job.trialEvaluations += tuned.trialEvaluations;

  // The surrogate's walkers go further than short chains do, and the subjects' proposals must follow.
  const subjects = await bySubjects(job, async (some) => {
    const previous = (j: number): SubjectProposal => plain.proposals.subjects[j];
    if (some.some((j) => !tuned.draws[j])) return some.map(previous);
    return crew.run('fitSubjects', {
      subjects: some.map((j) => ({
        draws: tuned.draws[j]!,
        modes: from.modes[j],
        previous: previous(j),
      })),
      detail: { components: 1, sites: true },
      key: [...settings.key, 'annealed fit', round, some[0]],
    });
  });
  const proposals = {
    ...plain.proposals,
    subjects,
    reference: centreOf(tuned.thetas, structure.effects),
  };

  // The pilot judges the surrogate alone. The annealing's noise then multiplies what it finds.
  const count = Math.min(heldOut.length, tuned.thetas.length, 256);
  const pilot = await tryProposals(job, ['annealed pilot', round], {
    proposals: { ...proposals, group: tuned.annealed },
    heldOut: spread(heldOut, count),
    proposed: spread(tuned.thetas, count),
  });
  const options = STAGE_COUNTS.flatMap((stages) => {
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
  const best = options.reduce((a, b) => (b.likelyCost < a.likelyCost ? b : a));
  return { ...best, misfit: pilot.secondMoment };
}
