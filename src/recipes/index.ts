/** Which recipe serves a problem. */
import { InputError } from '../errors.js';
import { methodOf } from '../is2/driver.js';
import type { Method } from '../is2/method.js';
import type { Coordinates } from '../is2/target.js';
import type { DriverTasks, Frozen } from '../is2/tasks.js';
import type { ChoiceProblem } from '../likelihoods/choice/problem.js';
import type { EstimatorProblem } from '../likelihoods/own-estimator/problem.js';
import { estimatorCoordinates } from '../likelihoods/own-estimator/target.js';
import type { Problem } from '../model-file/model.js';
import type { Hierarchy } from '../populations/hierarchy.js';
import { hierarchyOf } from '../populations/index.js';
import type { ParticlePlan } from '../proposals/sites/estimate.js';
import { classesRecipe } from './classes.js';
import { crowdRecipe, isCrowd } from './crowd.js';
import { estimatorRecipe } from './estimator.js';
import { exactRecipe } from './exact.js';
import { sitesRecipe } from './sites.js';

export type MethodName = 'auto' | 'paper';

type Driven<Plan> = Method<Frozen<Plan>, DriverTasks<Plan>>;

function hierarchyMethod(hierarchy: Hierarchy): Driven<ParticlePlan> {
  const { varying, classes } = hierarchy.population;
  if (!varying)
    return classes > 1 ? methodOf(classesRecipe(hierarchy)) : methodOf(exactRecipe(hierarchy));
  return isCrowd(hierarchy) ? methodOf(crowdRecipe(hierarchy)) : methodOf(sitesRecipe(hierarchy));
}

export const autoMethod = (problem: Problem): Driven<unknown> =>
  problem.kind === 'estimator'
    ? methodOf(estimatorRecipe(problem as EstimatorProblem))
    : hierarchyMethod(hierarchyOf(problem));

export const coordinatesOf = (problem: Problem): Coordinates =>
  problem.kind === 'estimator'
    ? estimatorCoordinates(problem as EstimatorProblem)
    : hierarchyOf(problem).population;

export function findMethod(problem: Problem, name: MethodName): Method {
  if (name === 'auto') return autoMethod(problem);
  if (problem.kind === 'estimator')
    throw new InputError(`--method ${name} does not apply to this kind of model. Leave it out.`);
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- its matrix library is slow to load
  const { paperMethod }: typeof import('./paper/index.js') = require('./paper/index.js');
  const hierarchy = hierarchyOf(problem);
  const particlesFrom = (problem as ChoiceProblem).tau === 0 ? 'eis' : 'prior';
  const variant = problem.kind === 'choice' ? particlesFrom : 'draws';
  return paperMethod(hierarchy, hierarchyMethod(hierarchy), variant);
}
