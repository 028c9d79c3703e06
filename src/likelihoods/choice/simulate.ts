/** New choices on the design of the data. */
import { readEffects, rowOfEachSubject } from '../../data/effects.js';
import { listNames, quote, suggest } from '../../data/names.js';
import { InputError } from '../../errors.js';
import type { Random } from '../../numerics/random.js';
import type { Simulation, SimulationSettings } from '../../model-file/model.js';
import type { Chooser } from './choose.js';
import type { TaskDesign } from './design.js';
import { writePicks } from './picks.js';
import { coefficientFunction, packTheta } from './effects.js';
import { drawChoicePrior } from './prior.js';
import { type ChoiceProblem, type ChoiceTheta, latentCount, subjectCount } from './problem.js';
import { choiceParameters, toTheta, toValues } from './values.js';

/** Correlations that are not given are 0. Everything else must be given. */
function givenTheta(problem: ChoiceProblem, given: Record<string, number>): ChoiceTheta {
  const names = choiceParameters(problem).map(({ name }) => name);
  for (const [name, value] of Object.entries(given)) {
    if (!names.includes(name)) {
      throw new InputError(
        `There is no parameter ${quote(name)}. ${suggest(name, names, 'parameters')}`,
      );
    }
    const kind = name.split('.')[0];
    const low = { beta: -Infinity, cor: -1 }[kind] ?? 0;
    const high = kind === 'cor' || kind === 'gamma' ? 1 : Infinity;
    if (!(Number.isFinite(value) && value >= low && value <= high)) {
      throw new InputError(`${name} is ${value}, but must be a number from ${low} to ${high}.`);
    }
  }
  const missing = names.filter((name) => !Object.hasOwn(given, name) && !name.startsWith('cor.'));
  if (missing.length) throw new InputError(`Give values for ${listNames(missing)} too.`);
  const theta = toTheta(
    problem,
    Float64Array.from(names, (name) => given[name] ?? 0),
  );
  if (theta) return theta;
  throw new InputError('The correlations are not positive definite. Move them towards 0.');
}

/** [subjects, coefficients] */
function drawCoefficients(
  problem: ChoiceProblem,
  theta: ChoiceTheta,
  random: Random,
): Float64Array {
  const size = problem.coefficients.length;
  const coefficients = new Float64Array(subjectCount(problem) * size);
  const packed = packTheta(problem, theta);
  const toCoefficients = coefficientFunction(problem);
  for (let at = 0; at < coefficients.length; at += size) {
    coefficients.set(toCoefficients([...packed, ...random.normals(latentCount(problem))]), at);
  }
  return coefficients;
}

function readCoefficients(path: string, subjects: string[], names: string[]): Float64Array {
  const rows = readEffects(path, subjects, names);
  const coefficients = new Float64Array(subjects.length * names.length);
  rowOfEachSubject(rows, subjects).forEach((row, j) => {
    coefficients.set(
      rows.values.subarray(row * names.length, (row + 1) * names.length),
      j * names.length,
    );
  });
  return coefficients;
}

export function simulateChoices(
  design: TaskDesign,
  problem: ChoiceProblem,
  choose: Chooser,
  { parameters, effectsFile, random }: SimulationSettings,
): Simulation {
  const { subjects } = design.tasks;
  const names = problem.coefficients.map(({ name }) => name);
  let used: Record<string, number> = {};
  let coefficients: Float64Array;
  if (effectsFile) coefficients = readCoefficients(effectsFile, subjects, names);
  else {
    const theta = parameters ? givenTheta(problem, parameters) : drawChoicePrior(problem, random);
    const values = toValues(problem, theta);
    used = Object.fromEntries(choiceParameters(problem).map(({ name }, i) => [name, values[i]]));
    coefficients = drawCoefficients(problem, theta, random);
  }
  const rows = subjects.map((subject, j) => [
    subject,
    ...coefficients.subarray(j * names.length, (j + 1) * names.length),
  ]);
  return {
    data: writePicks(design, choose(coefficients, random, true)),
    parameters: { ...used, ...parameters },
    effects: { columns: ['subject', ...names], rows },
    notes: [],
  };
}
