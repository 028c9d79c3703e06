/** Which recipe serves a problem. */
import { InputError } from '../errors.js';
import { methodOf } from '../is2/driver.js';
import type { Method } from '../is2/method.js';
import type { EstimatorProblem } from '../likelihoods/own-estimator/problem.js';
import type { Problem } from '../model-file/model.js';
import { hierarchyOf } from '../populations/index.js';
import { estimatorRecipe } from './estimator.js';
import { exactRecipe } from './exact.js';
import { sitesRecipe } from './sites.js';

export type MethodName = 'auto' | 'paper';

/* eslint-disable @typescript-eslint/no-require-imports -- it loads only when it is used */
function paperMethod(problem: Problem): Method {
  const old = problem.kind === 'choice' ? require('../methods/choice/paper.js').choicePaper : require('../methods/paper/index.js').paperMethod;
  return { open: (device) => old.open(problem, device), adapt: (workers, settings) => old.adapt({ problem }, workers, settings) };
}
/* eslint-enable @typescript-eslint/no-require-imports */

export function findMethod(problem: Problem, name: MethodName): Method {
  if (problem.kind === 'estimator') {
    if (name === 'auto') return methodOf(estimatorRecipe(problem as EstimatorProblem));
    throw new InputError(`--method ${name} does not apply to this kind of model. Leave it out.`);
  }
  if (name === 'paper') return paperMethod(problem);
  const hierarchy = hierarchyOf(problem);
  return hierarchy.population.varying ? methodOf(sitesRecipe(hierarchy)) : methodOf(exactRecipe(hierarchy));
}
