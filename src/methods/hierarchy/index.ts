import type { HierarchyProblem } from '../../populations/normal/problem.js';
import type { Method } from '../method.js';
import { adapt } from './adapt.js';
import type { Frozen } from './frozen.js';
import { type HierarchyTasks, openTasks } from './tasks.js';

/** The `auto` method for normal hierarchies. docs/method.md gives its equations. */
export const hierarchyMethod: Method<HierarchyProblem, Frozen, HierarchyTasks> = {
  open: openTasks,
  adapt,
};
