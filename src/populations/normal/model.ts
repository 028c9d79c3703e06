import type { Device } from '../../../kernels/device.js';
import type { Model } from '../../model-file/model.js';
import { readLinkedEffects } from './effects.js';
import { scaleOf } from './links.js';
import { drawGroupPrior, logGroupPrior } from './prior.js';
import type { HierarchyProblem } from './problem.js';
import { separateParameters } from './separate.js';
import { subjectLogLikelihood } from './subject-function.js';
import { valueLayout } from './values.js';

async function logLikelihoods(
  problem: HierarchyProblem,
  path: string,
  device: Device,
): Promise<number[]> {
  const { likelihood } = problem;
  const size = problem.prior.effects.length;
  const { subjects, values } = readLinkedEffects(path, problem);
  if (likelihood.kind === 'function') {
    const evaluate = await subjectLogLikelihood(problem);
    return Array.from(subjects, (j, row) =>
      evaluate(j, values.subarray(row * size, (row + 1) * size)),
    );
  }
  const { density, trials } = likelihood;
  const kernel = await device.compile({ density, trials });
  try {
    return Array.from(await kernel.logLikelihoods({ subjects, effects: values }));
  } finally {
    kernel.dispose();
  }
}

type Shared =
  'problem' | 'subjects' | 'effects' | 'parameters' | 'logPrior' | 'drawPrior' | 'logLikelihoods';

/** The part of a model that follows from its problem, whatever its likelihood is. */
export function hierarchyModel(problem: HierarchyProblem): Pick<Model<HierarchyProblem>, Shared> {
  const { prior, subjects } = problem;
  const { parameters, toTheta, toValues } = valueLayout(prior);
  return {
    problem,
    subjects,
    effects: prior.effects.map(({ name, link }) => ({ name, scale: scaleOf(link) })),
    parameters,
    logPrior: (values) => logGroupPrior(prior, toTheta(values)),
    drawPrior: (random) => toValues(drawGroupPrior(prior, random)),
    ...(prior.separate && separateParameters(problem)),
    logLikelihoods: (path, device) => logLikelihoods(problem, path, device),
  };
}
