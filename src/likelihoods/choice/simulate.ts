/** New choices on the design of the data. */
import { placeOf } from '../../data/table.js';
import { concatenate } from '../../numerics/linear.js';
import { type EffectRows, readEffects, rowOfEachSubject } from '../../data/effects.js';
import { listNames, quote, suggest } from '../../data/names.js';
import { InputError } from '../../errors.js';
import type { Random } from '../../numerics/random.js';
import type { Simulation, SimulationSettings } from '../../model-file/model.js';
import type { Chooser } from './choose.js';
import type { TaskDesign } from './design.js';
import { writePicks } from './picks.js';
import { classEffects } from './population.js';
import { drawChoicePrior } from './prior.js';
import {
  choiceEffects,
  type ChoiceProblem,
  type ChoiceTheta,
  latentCount,
  subjectCount,
} from './problem.js';
import { readQuantities } from './quantities.js';
import { choiceParameters, classShares, toTheta, toValues } from './values.js';

/** By the first part of a parameter's name. The others are not negative. */
const RANGES: Record<string, [number, number]> = {
  beta: [-Infinity, Infinity],
  membership: [-Infinity, Infinity],
  scale: [-Infinity, Infinity],
  cor: [-1, 1],
  gamma: [0, 1],
  lambda: [0, 1],
  share: [0, 1],
};

/** Correlations that are not given are 0. What follows from the rest is ignored. */
function givenTheta(problem: ChoiceProblem, given: Record<string, number>): ChoiceTheta {
  const names = choiceParameters(problem).map(({ name }) => name);
  const quantities = readQuantities(problem).flatMap(({ columns }) => columns.flat());
  for (const [name, value] of Object.entries(given)) {
    if (quantities.includes(name)) continue;
    if (!names.includes(name)) {
      throw new InputError(
        `There is no parameter ${quote(name)}. ${suggest(name, names, 'parameters')}`,
      );
    }
    const [low, high] = RANGES[name.split('.')[0]] ?? [0, Infinity];
    if (!(Number.isFinite(value) && value >= low && value <= high)) {
      throw new InputError(`${name} is ${value}, but must be a number from ${low} to ${high}.`);
    }
  }
  const optional = problem.classes?.membership ? /^(cor|share)\./ : /^cor\./;
  const missing = names.filter((name) => !Object.hasOwn(given, name) && !optional.test(name));
  if (missing.length) throw new InputError(`Give values for ${listNames(missing)} too.`);
  const shares = names.filter((name) => name.startsWith('share.') && !optional.test(name));
  const total = shares.reduce((sum, name) => sum + given[name], 0);
  if (shares.length && Math.abs(total - 1) > 0.01)
    throw new InputError(`${listNames(shares)} add up to ${total}, and not to 1.`);
  const theta = toTheta(
    problem,
    Float64Array.from(names, (name) => given[name] ?? 0),
  );
  if (theta) return theta;
  throw new InputError('The correlations are not positive definite. Move them towards 0.');
}

/** [subjects, effects] */
function drawEffects(problem: ChoiceProblem, theta: ChoiceTheta, random: Random): Float64Array {
  const size = problem.trials.effects;
  const effects = new Float64Array(subjectCount(problem) * size);
  const effectsOf = classEffects(problem);
  for (let j = 0; j < subjectCount(problem); j++) {
    const c = problem.classes ? random.categorical(classShares(problem, theta, j)) : 0;
    effects.set(effectsOf(theta, c)(j)(random.normals(latentCount(problem))), j * size);
  }
  return effects;
}

/** A file of effects. It may leave out a coefficient that `values` fixes. */
export function readChoiceEffects(
  path: string,
  problem: ChoiceProblem,
  subjects: string[],
): EffectRows {
  const names = choiceEffects(problem).map(({ name }) => name);
  const defaults = names.map((_, k) => {
    const coefficient = problem.coefficients[k];
    return coefficient?.component || coefficient?.scaled ? undefined : coefficient?.value;
  });
  const rows = readEffects(path, subjects, names, defaults);
  const fault = rows.values.findIndex((value, i) => {
    const nest = problem.nests?.[(i % names.length) - problem.coefficients.length];
    return nest !== undefined && !(value >= 0 && value <= 1);
  });
  if (fault < 0) return rows;
  const place = placeOf(rows.table, Math.floor(fault / names.length));
  throw new InputError(`${place}: ${names[fault % names.length]} must be from 0 to 1.`);
}

function effectsBySubject(path: string, problem: ChoiceProblem, subjects: string[]): Float64Array {
  const size = problem.trials.effects;
  const rows = readChoiceEffects(path, problem, subjects);
  return concatenate(
    Array.from(rowOfEachSubject(rows, subjects), (row) =>
      rows.values.subarray(row * size, (row + 1) * size),
    ),
  );
}

export function simulateChoices(
  design: TaskDesign,
  problem: ChoiceProblem,
  choose: Chooser,
  { parameters, effectsFile, random }: SimulationSettings,
): Simulation {
  const { subjects } = design.tasks;
  const names = choiceEffects(problem).map(({ name }) => name);
  let used: Record<string, number> = {};
  let effects: Float64Array;
  if (effectsFile) effects = effectsBySubject(effectsFile, problem, subjects);
  else {
    const theta = parameters ? givenTheta(problem, parameters) : drawChoicePrior(problem, random);
    const values = toValues(problem, theta);
    used = Object.fromEntries(choiceParameters(problem).map(({ name }, i) => [name, values[i]]));
    effects = drawEffects(problem, theta, random);
  }
  const rows = subjects.map((subject, j) => [
    subject,
    ...effects.subarray(j * names.length, (j + 1) * names.length),
  ]);
  return {
    data: writePicks(design, choose(effects, random, true)),
    parameters: problem.classes || problem.quantities ? used : { ...used, ...parameters },
    effects: { columns: ['subject', ...names], rows },
    notes: [],
  };
}
