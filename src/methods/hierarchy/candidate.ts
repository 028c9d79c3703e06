import type { StreamKey } from '../../numerics/random.js';
import { isAnnealed, type Proposals, type Sizes } from './frozen.js';
import type { Job } from './job.js';
import type { Pilot, PilotInput } from './pilot.js';
import { chooseSizes, type Costs } from './sizes.js';

/** Proposals that a run could draw from, with what their pilot says that it would cost. */
export interface Candidate {
  proposals: Proposals;
  sizes: Sizes;
  likelyCost: number;
  /** The part of the weights' second moment that a better fit could lower. */
  misfit: number;
}

export async function tryProposals(job: Job, name: StreamKey, input: PilotInput): Promise<Pilot> {
  job.settings.progress('running the pilot');
  const pilot = await job.crew.run('pilot', { ...input, key: [...job.settings.key, ...name] });
  job.trialEvaluations += pilot.trialEvaluations;
  return pilot;
}

export function candidateOf(job: Job, proposals: Proposals, pilot: Pilot, costs: Costs): Candidate {
  const annealed = isAnnealed(proposals.group);
  const { sizes, cost } = chooseSizes(pilot, costs, job.structure.subjects, job.settings, annealed);
  // The more uneven the weights, the more of their tail the pilot has not seen.
  const likelyCost = cost * Math.sqrt(pilot.secondMoment / 2);
  return { proposals, sizes, likelyCost, misfit: pilot.secondMoment };
}
