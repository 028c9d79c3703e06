/** The choice between a fitted and an annealed proposal for θ. */
import { annealingCost } from './annealing.js';
import type { Candidate } from './candidate.js';
import type { Job } from './job.js';
import type { Costs } from './sizes.js';

/** The weights' second moment above which a better proposal for θ may save time. */
export const UNEVEN = 4;
/**
 * From this one on, the chains may have missed a tail of the posterior. A fitted proposal then seldom
 * draws from it, and a run can stop several errors low with nothing in its weights to show it.
 */
const SUSPECT = 2.8;
/** What a run spends on ruling that out, in the units of `Costs`. The light check spends nothing. */
const insurance = ({ settings }: Job): number => (settings.effort === 'full' ? 3e9 : 0);

export function worthAnnealing(job: Job, plain: Candidate, costs: Costs): boolean {
  const cost = annealingCost(job, costs);
  if (plain.misfit > SUSPECT && cost < insurance(job)) return true;
  return plain.misfit > UNEVEN && plain.likelyCost > 1.5 * cost;
}

export function preferred(job: Job, plain: Candidate, annealed: Candidate): Candidate {
  const allowance = annealed.misfit < plain.misfit ? insurance(job) : 0;
  return annealed.likelyCost < plain.likelyCost + allowance ? annealed : plain;
}
