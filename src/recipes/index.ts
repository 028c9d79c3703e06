/** Which recipe serves a problem. */
import { InputError } from '../errors.js';
import { methodOf } from '../is2/driver.js';
import type { Method } from '../is2/method.js';
import type { EstimatorProblem } from '../likelihoods/own-estimator/problem.js';
import { type ChoiceProblem, paperObstacle } from '../likelihoods/choice/problem.js';
import { choicePaper } from '../methods/choice/paper.js';
import { paperMethod as hierarchyPaper } from '../methods/paper/index.js';
import type { Problem } from '../model-file/model.js';
import { hierarchyOf } from '../populations/index.js';
import { gibbsObstacle } from '../populations/normal/prior.js';
import type { HierarchyProblem } from '../populations/normal/problem.js';
import { estimatorRecipe } from './estimator.js';
import { exactRecipe } from './exact.js';
import { sitesRecipe } from './sites.js';

export type MethodName = 'auto' | 'paper';

function paperMethod(problem: Problem): Method {
  const obstacle = problem.kind === 'choice' && paperObstacle(problem as ChoiceProblem);
  if (obstacle)
    throw new InputError(`The paper's method has no ${obstacle}. Leave out --method paper.`);
  return problem.kind === 'choice'
    ? choicePaper(problem as ChoiceProblem)
    : hierarchyPaper(problem as HierarchyProblem);
}

export function findMethod(problem: Problem, name: MethodName): Method {
  if (problem.kind === 'estimator') {
    if (name === 'auto') return methodOf(estimatorRecipe(problem as EstimatorProblem));
    throw new InputError(`--method ${name} does not apply to this kind of model. Leave it out.`);
  }
  const obstacle =
    name === 'paper' &&
    problem.kind === 'hierarchy' &&
    gibbsObstacle((problem as HierarchyProblem).prior);
  if (obstacle) {
    throw new InputError(
      `--method paper rests on the paper's own hierarchy and prior, which rules out ${obstacle}. Leave it out.`,
    );
  }
  if (name === 'paper') return paperMethod(problem);
  const hierarchy = hierarchyOf(problem);
  return hierarchy.population.varying
    ? methodOf(sitesRecipe(hierarchy))
    : methodOf(exactRecipe(hierarchy));
}
