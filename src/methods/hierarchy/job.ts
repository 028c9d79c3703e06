import type { HierarchyProblem } from '../../populations/normal/problem.js';
import type { Structure } from '../../populations/normal/structure.js';
import type { AdaptSettings, Crew } from '../method.js';
import type { Effort } from './effort.js';
import type { HierarchyTasks } from './tasks.js';

/** One adaptation, as its stages see it. */
export interface Job {
  problem: HierarchyProblem;
  structure: Structure;
  crew: Crew<HierarchyTasks>;
  settings: AdaptSettings;
  effort: Effort;
  /** So far; each stage adds its own. */
  trialEvaluations: number;
}

/** Runs a task for each of a few groups of subjects. The groups do not depend on the threads. */
export async function bySubjects<Output>(
  { structure }: Job,
  run: (subjects: number[]) => Promise<Output[]>,
): Promise<Output[]> {
  const size = Math.min(64, Math.ceil(structure.subjects / 4));
  const everyone = [...Array(structure.subjects).keys()];
  const groups = everyone.filter((j) => j % size === 0).map((j) => everyone.slice(j, j + size));
  return (await Promise.all(groups.map(run))).flat();
}
