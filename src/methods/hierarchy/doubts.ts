import type { HierarchyProblem } from '../../populations/normal/problem.js';
import { concatenate } from '../../numerics/linear.js';
import { strainedEffect } from './reach.js';
import type { SubjectProposal } from './subjects.js';

/** What an adaptation saw that the weights may not show. */
export function doubtsOf(
  problem: HierarchyProblem,
  subjects: SubjectProposal[],
  mixed: boolean,
): string[] {
  const doubts: string[] = [];
  if (!mixed) {
    doubts.push(
      'The chains that the proposals were fitted to did not mix. The posterior may have separate ' +
        'modes, as when two parameters can swap roles. Compare other values of --seed, rule out all ' +
        'modes but one with priors or bounds, or allow a longer --max-time if you gave one.',
    );
  }
  const strained = strainedEffect(problem, concatenate(subjects.map(({ warp }) => warp.centre)));
  if (strained) {
    doubts.push(
      `The effect ${strained} ended so far from its starting value that its likelihood may have been ` +
        'held constant. Rescale it or its column, narrow its prior, or give your model a "start".',
    );
  }
  return doubts;
}
