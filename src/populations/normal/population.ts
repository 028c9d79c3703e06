/** Simulated subjects: θ as given or from the prior, then each subject's effects and data. */
import { rowOfEachSubject } from '../../data/effects.js';
import { listNames, quote, suggest } from '../../data/names.js';
import { InputError } from '../../errors.js';
import { cholesky, concatenate, diagonalMatrix, multiplyLower } from '../../numerics/linear.js';
import type { Random } from '../../numerics/random.js';
import { rowsOf } from '../../numerics/select.js';
import type { Simulation, SimulationSettings } from '../../model-file/model.js';
import { effectsSheet, readLinkedEffects } from './effects.js';
import { toEffect } from './links.js';
import { drawGroupPrior, type GroupPrior, type Link, subjectMean, type Theta } from './prior.js';
import type { HierarchyProblem } from './problem.js';
import { separateParameters } from './separate.js';
import { valueLayout } from './values.js';

const ATTEMPTS = 1000;

/** One subject's data, or nothing if the effects are impossible. */
type SimulateSubject<Data> = (subject: number, effects: Float64Array) => Data | undefined;

export type Population<Data> = Omit<Simulation, 'data'> & { subjects: Data[] };

function checkGiven(names: string[], given: Record<string, number>): void {
  for (const [name, value] of Object.entries(given)) {
    if (!names.includes(name)) {
      throw new InputError(`The model has no parameter ${quote(name)}. ${suggest(name, names)}`);
    }
    if (!Number.isFinite(value) || (name.startsWith('sd.') && value < 0)) {
      throw new InputError(`The parameter ${name} cannot be ${value}.`);
    }
  }
}

/** Values by posterior name. A median may stand for its mean, and a missing correlation is 0. */
function givenValues(prior: GroupPrior, given: Record<string, number>): Float64Array {
  const names = valueLayout(prior).parameters.map(({ name }) => name);
  checkGiven(names, given);
  const linkOf = (q: number): Link => prior.effects[prior.coefficients[q].effect].link;
  const values = Float64Array.from(names, (name, i) => {
    if (name in given || !/^(mu|sd)\./.test(name)) return given[name] ?? 0;
    const median = given[name.replace(/^mu\./, 'median.')];
    return median === undefined ? NaN : toEffect(linkOf(i), median);
  });
  const missing = names.filter((_, i) => !Number.isFinite(values[i]));
  if (!missing.length) return values;
  throw new InputError(
    `Give a value for ${listNames(missing, 40)}. Each mean is given as mu.NAME on its ` +
      "effect's scale, or as median.NAME on the natural one.",
  );
}

/** The Cholesky factor of Σ. A standard deviation may be 0. */
function spread({ covariance }: Theta, size: number): Float64Array | undefined {
  const isZero = (i: number): boolean => i % (size + 1) === 0 && covariance[i] === 0;
  const lower = cholesky(
    covariance.map((entry, i) => (isZero(i) ? 1 : entry)),
    size,
  );
  return lower?.map((entry, i) => (isZero(i) ? 0 : entry));
}

function drawSubjects<Data>(
  problem: HierarchyProblem,
  theta: Theta,
  simulate: SimulateSubject<Data>,
  random: Random,
): Population<Data> | undefined {
  const { prior } = problem;
  const size = prior.effects.length;
  const lower = spread(theta, size);
  if (!lower) return undefined;
  const effects: Float64Array[] = [];
  const subjects: Data[] = [];
  let redrawn = 0;
  for (let j = 0, failures = 0; j < problem.subjects.length;) {
    const mean = subjectMean(prior, theta.mu, j);
    effects[j] = multiplyLower(lower, random.normals(size)).map((x, d) => x + mean[d]);
    const data = simulate(j, effects[j]);
    if (data) {
      subjects[j++] = data;
      redrawn += failures;
      failures = 0;
    } else if (++failures === ATTEMPTS) return undefined;
  }
  const { parameters } = prior.separate ? separateParameters(problem) : valueLayout(prior);
  const values = prior.separate ? concatenate(effects) : valueLayout(prior).toValues(theta);
  return {
    subjects,
    parameters: Object.fromEntries(parameters.map(({ name }, i) => [name, values[i] || 0])),
    effects: effectsSheet(problem, effects),
    notes: [`Subjects drawn again because their parameters were impossible: ${redrawn}.`],
    censored: redrawn > 0,
  };
}

function fromEffects<Data>(
  problem: HierarchyProblem,
  effects: Float64Array[],
  simulate: SimulateSubject<Data>,
  place: string,
): Population<Data> {
  const subjects = effects.map((own, j) => {
    const data = simulate(j, own);
    if (data) return data;
    throw new InputError(`${place}: subject ${quote(problem.subjects[j])} has ${IMPOSSIBLE}.`);
  });
  return { subjects, parameters: {}, effects: effectsSheet(problem, effects), notes: [] };
}

function fromFile<Data>(
  problem: HierarchyProblem,
  path: string,
  simulate: SimulateSubject<Data>,
): Population<Data> {
  const size = problem.prior.effects.length;
  const rows = readLinkedEffects(path, problem);
  const effects = Array.from(rowOfEachSubject(rows, problem.subjects), (row) =>
    rows.values.subarray(row * size, (row + 1) * size),
  );
  return fromEffects(problem, effects, simulate, path);
}

/** Without a group, the parameters that are given are the subjects' effects. */
function fromNamedEffects<Data>(
  problem: HierarchyProblem,
  parameters: Record<string, number>,
  simulate: SimulateSubject<Data>,
): Population<Data> {
  const names = separateParameters(problem).parameters.map(({ name }) => name);
  checkGiven(names, parameters);
  const missing = names.filter((name) => !(name in parameters));
  if (missing.length) {
    throw new InputError(`Give a value for ${listNames(missing)}, or give a file of effects.`);
  }
  const values = Float64Array.from(names, (name) => parameters[name]);
  const effects = rowsOf(values, problem.subjects.length);
  return { ...fromEffects(problem, effects, simulate, 'The parameters'), parameters };
}

/** Without a group, the effects' prior stands where the group's distribution would. */
const priorAsGroup = ({ coefficients }: GroupPrior): Theta => ({
  mu: Float64Array.from(coefficients, ({ mean }) => mean),
  covariance: diagonalMatrix(coefficients.map(({ sd }) => sd ** 2)),
});

const IMPOSSIBLE = 'impossible parameters, such as b < A or a value out of bounds';

export function simulatePopulation<Data>(
  problem: HierarchyProblem,
  { parameters, effectsFile, random }: SimulationSettings,
  simulate: SimulateSubject<Data>,
): Population<Data> {
  const { prior } = problem;
  if (effectsFile !== undefined) return fromFile(problem, effectsFile, simulate);
  if (prior.separate) {
    if (parameters) return fromNamedEffects(problem, parameters, simulate);
    const population = drawSubjects(problem, priorAsGroup(prior), simulate, random);
    if (population) return population;
  } else if (parameters) {
    const theta = valueLayout(prior).toTheta(givenValues(prior, parameters));
    if (!spread(theta, prior.effects.length)) {
      throw new InputError(
        'The correlations that were given do not form a positive definite matrix.',
      );
    }
    const population = drawSubjects(problem, theta, simulate, random);
    if (population) return population;
  } else {
    for (let redrawn = 0; redrawn < 100; redrawn++) {
      const population = drawSubjects(problem, drawGroupPrior(prior, random), simulate, random);
      if (redrawn)
        population?.notes.push(`Group parameters drawn again for that reason: ${redrawn}.`);
      if (population) return { ...population, censored: population.censored || redrawn > 0 };
    }
  }
  throw new InputError(`${ATTEMPTS} draws of a subject in a row had ${IMPOSSIBLE}.`);
}
