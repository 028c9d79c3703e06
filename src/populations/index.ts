import type { ChoiceProblem } from '../likelihoods/choice/problem.js';
import type { Problem } from '../model-file/model.js';
import { choiceHierarchy } from './choice/hierarchy.js';
import type { Hierarchy } from './hierarchy.js';
import { normalHierarchy } from './normal/hierarchy.js';
import type { HierarchyProblem } from './normal/problem.js';

const known = new WeakMap<Problem, Hierarchy>();

/** For any problem but a user's own estimator. */
export function hierarchyOf(problem: Problem): Hierarchy {
  if (!known.has(problem)) {
    known.set(
      problem,
      problem.kind === 'choice'
        ? choiceHierarchy(problem as ChoiceProblem)
        : normalHierarchy(problem as HierarchyProblem),
    );
  }
  return known.get(problem)!;
}
