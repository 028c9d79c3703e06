/** The families mixed-logit and gmnl. */
import type { Device } from '../../../kernels/device.js';
import { identityParticles } from '../../../kernels/particles.js';
import { readEffects } from '../../data/effects.js';
import { parseKeys } from '../../model-file/keys.js';
import type { Model } from '../../model-file/model.js';
import { modelDigest, type ModelSource, readData } from '../../model-file/source.js';
import { buildProblem, hasDefaultPrior, resolvedKeys } from './build.js';
import { chooser, predictShares } from './choose.js';
import { listCoefficients } from './coefficients.js';
import { choiceDensity } from './density.js';
import { identificationWarnings, unitWarnings } from './identification.js';
import { choiceKeys } from './keys.js';
import { layoutColumns, readTasks } from './layouts.js';
import { drawChoicePrior, logChoicePrior } from './prior.js';
import type { ChoiceProblem } from './problem.js';
import { simulateChoices } from './simulate.js';
import { type ChoiceTasks, taskFingerprint } from './tasks.js';
import { choiceParameters, toTheta, toValues } from './values.js';

async function logLikelihoods(
  problem: ChoiceProblem,
  subjects: string[],
  effectsFile: string,
  device: Device,
): Promise<number[]> {
  const names = problem.coefficients.map(({ name }) => name);
  const rows = readEffects(effectsFile, subjects, names);
  const particle = identityParticles(names.length);
  const kernel = await device.compile({
    density: choiceDensity(problem),
    trials: problem.trials,
    particle,
  });
  try {
    const groupValues = new Float64Array(0);
    return [
      ...(await kernel.logWeights({
        subjects: rows.subjects,
        groupValues,
        particles: 1,
        points: rows.values,
      })),
    ];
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
  const { name, label } = source;
  const family = source.family!;
  const keys = parseKeys(choiceKeys, source.keys, label);
  const columns = layoutColumns(keys, label);
  const { available, ...roles } = columns;
  const data = await readData(source, keys.keep, {
    ...roles,
    ...(typeof available === 'string' && { available }),
  });
  const tasks = readTasks(data.table, columns, keys, label);
  const design = { table: data.table, tasks, keys, columns, label };
  const listed = listCoefficients(design);
  const problem = buildProblem(design, listed, family);
  const resolved = { ...data.resolved, columns, ...resolvedKeys(problem, keys, family) };
  const choose = chooser(
    problem,
    tasks,
    listed.map(({ values }) => values),
  );
  const { rows, counts, runStart } = problem.trials;
  return {
    name,
    family,
    resolved,
    digest: modelDigest(source, resolved, [tasks.subjects, runStart, rows, counts]),
    warnings: [
      ...identificationWarnings(problem),
      ...unitWarnings(problem, (k) => hasDefaultPrior(problem, k)),
    ],
    data: {
      subjects: tasks.subjects.length,
      trials: tasks.choices.length,
      dropped: data.dropped,
      fingerprint: taskFingerprint(tasks),
    },
    subjects: tasks.subjects,
    effects: listed.map((coefficient) => ({ name: coefficient.name, scale: 'natural' })),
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
