import { InputError } from '../errors.js';
import type { Method } from '../methods/method.js';
import type { Problem } from '../model-file/model.js';

export type MethodName = 'auto' | 'paper';

/* eslint-disable @typescript-eslint/no-require-imports -- a method loads only when it is used */
const METHODS: Record<`${Problem['kind']}/${MethodName}`, (() => Method) | undefined> = {
  'hierarchy/auto': () => require('../methods/hierarchy/index.js').hierarchyMethod,
  'hierarchy/paper': () => require('../methods/paper/index.js').paperMethod,
  'choice/auto': () => require('../methods/choice/auto.js').choiceAuto,
  'choice/paper': () => require('../methods/choice/paper.js').choicePaper,
  'estimator/auto': () => require('../methods/estimator/index.js').estimatorMethod,
  'estimator/paper': undefined,
};
/* eslint-enable @typescript-eslint/no-require-imports */

export function findMethod(problem: Problem, name: MethodName): Method {
  const load = METHODS[`${problem.kind}/${name}`];
  if (load) return load();
  throw new InputError(`--method ${name} does not apply to this kind of model. Leave it out.`);
}
