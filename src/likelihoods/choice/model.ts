/** The families mixed-logit and gmnl. */
import type { Device } from '../../../kernels/device.js';
import type { Model } from '../../model-file/model.js';
import { modelDigest, type ModelSource } from '../../model-file/source.js';
import { buildProblem, hasDefaultPrior } from './build.js';
import { chooser, predictShares } from './choose.js';
import { usedReferences } from './coefficients.js';
import { choiceDensity } from './density.js';
import { readDesign } from './design.js';
import { equivalentFingerprints } from './equivalents.js';
import {
  identificationWarnings,
  omittedLevelWarnings,
  structureWarnings,
  unitWarnings,
} from './identification.js';
import { drawChoicePrior, logChoicePrior } from './prior.js';
import { choiceEffects, type ChoiceProblem } from './problem.js';
import { readQuantities } from './quantities.js';
import { resolvedKeys } from './resolved.js';
import { readChoiceEffects, simulateChoices } from './simulate.js';
import { specify } from './specification.js';
import { type ChoiceTasks, taskFingerprint } from './tasks.js';
import { choiceParameters, toTheta, toValues } from './values.js';

async function logLikelihoods(
  problem: ChoiceProblem,
  subjects: string[],
  effectsFile: string,
  device: Device,
): Promise<number[]> {
  const rows = readChoiceEffects(effectsFile, problem, subjects);
  const kernel = await device.compile({ density: choiceDensity(problem), trials: problem.trials });
  try {
    return [...(await kernel.logLikelihoods({ subjects: rows.subjects, effects: rows.values }))];
  } finally {
    kernel.dispose();
  }
}

function details(problem: ChoiceProblem, tasks: ChoiceTasks): Record<string, unknown> {
  const alternatives = tasks.alternatives.map((name) => ({ name, offered: 0, chosen: 0 }));
  for (const alternative of tasks.optionAlternative) alternatives[alternative].offered++;
  for (const option of tasks.choices) alternatives[tasks.optionAlternative[option]].chosen++;
  const coefficients = problem.coefficients.map(({ name, distribution, scaled }, k) => ({
    name,
    random: k < problem.sdScales.length,
    distribution,
    scaled,
  }));
  return { alternatives, coefficients };
}

export async function choiceModel(source: ModelSource): Promise<Model<ChoiceProblem>> {
  const { name } = source;
  const family = source.family!;
  const design = await readDesign(source);
  const { data, tasks, keys, columns } = design;
  const specification = specify(design);
  const { listed } = specification;
  const problem = buildProblem(design, specification, family);
  readQuantities(problem, source.label);
  const reference = usedReferences(design, listed);
  const resolved = {
    ...data.resolved,
    columns,
    ...(reference && { reference }),
    ...resolvedKeys(problem, keys, family),
  };
  const choose = chooser(problem, tasks, specification);
  const { rows, counts, runStart } = problem.trials;
  return {
    name,
    family,
    resolved,
    digest: modelDigest(source, resolved, [
      tasks.subjects,
      runStart,
      rows,
      counts,
      ...(problem.covariates ?? []),
    ]),
    warnings: [
      ...omittedLevelWarnings(tasks, listed),
      ...identificationWarnings(problem),
      ...structureWarnings(problem, tasks),
      ...unitWarnings(problem, (k) => hasDefaultPrior(problem, k)),
    ],
    data: {
      subjects: tasks.subjects.length,
      trials: tasks.choices.length,
      dropped: data.dropped,
      fingerprint: taskFingerprint(tasks),
      equivalents: equivalentFingerprints(tasks),
    },
    subjects: tasks.subjects,
    effects: choiceEffects(problem),
    parameters: choiceParameters(problem),
    problem,
    logPrior(values) {
      const theta = toTheta(problem, values);
      return theta ? logChoicePrior(problem, theta) : -Infinity;
    },
    drawPrior: (random) => toValues(problem, drawChoicePrior(problem, random)),
    details: () => details(problem, tasks),
    logLikelihoods: (effectsFile, device) =>
      logLikelihoods(problem, tasks.subjects, effectsFile, device),
    simulate: (settings) => simulateChoices(design, problem, choose, settings),
    predict: (effectDraws, random) => predictShares(tasks, choose, effectDraws, random),
  };
}
