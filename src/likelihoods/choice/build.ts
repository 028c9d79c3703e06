/** From a model file's keys and its tasks to a problem, with every default spelt out. */
import { InputError } from '../../errors.js';
import { byCoefficient, covered, type Listed } from './coefficients.js';
import { choiceTrials, rowShape } from './density.js';
import type { TaskDesign } from './design.js';
import { attributeSpread } from './identification.js';
import type { ChoiceKeys } from './keys.js';
import {
  type ChoiceProblem,
  type Coefficient,
  isBounded,
  isLogNormal,
  type NormalPrior,
} from './problem.js';
import { type Specification, subjectCovariates } from './specification.js';

const defaultSd = (coefficient: Pick<Coefficient, 'distribution'>): number =>
  isLogNormal(coefficient) ? 2 : 10;

/** The largest task's rivals times the coefficients, which is the size of the traced density. */
const MOST_TERMS = 5000;

/** Refuses a key that would change nothing although its writer must expect it to. */
function checkKeys(keys: ChoiceKeys, family: string, label: string): void {
  const { tau, gamma, priors, correlated } = keys;
  const scaleKey = tau ? 'tau' : gamma !== undefined ? 'gamma' : priors.tau && 'priors.tau';
  const fault =
    (family !== 'gmnl' && scaleKey && `${scaleKey} needs family: gmnl`) ||
    (!correlated && priors.covariance && 'priors.covariance needs correlated: true') ||
    (!keys.classes && keys.common.length && 'common needs classes') ||
    (!keys.classes && keys.membership && 'membership needs classes') ||
    (priors.sd?.scale &&
      !Object.keys(keys.errorComponents).length &&
      priors.covariance?.scale &&
      'priors.sd and priors.covariance both give a scale');
  if (fault) throw new InputError(`${label}: ${fault}. Change or remove that key.`);
}

function pricePosition(listed: Listed[], name: string, label: string): number {
  const positions = covered(listed, name, `${label}: wtp.price`);
  if (positions.length === 1) return positions[0];
  throw new InputError(
    `${label}: wtp.price must be one coefficient, but ${name} has ${positions.length}.`,
  );
}

function readSdScales(random: Listed[], { priors }: ChoiceKeys, label: string): number[] {
  function read(own: Listed[], key: 'covariance' | 'sd'): number[] {
    const scale = priors[key]?.scale ?? 1;
    if (typeof scale === 'number') return own.map(() => scale);
    return byCoefficient(own, scale, `${label}: priors.${key}.scale`).map((value) => value ?? 1);
  }
  if (!priors.covariance?.scale) return read(random, 'sd');
  return [
    ...read(
      random.filter(({ component }) => !component),
      'covariance',
    ),
    ...read(
      random.filter(({ component }) => component),
      'sd',
    ),
  ];
}

/** [coefficients][terms of its mean]. A group's own mean has its coefficient's name for a prior too. */
function readPriors(
  { listed, means }: Specification,
  { keys, label }: TaskDesign,
): { name: string; base: boolean; prior?: Partial<NormalPrior> }[][] {
  const place = `${label}: priors.beta`;
  const terms = listed.map(({ name }, k) =>
    (means[k] ?? [{ label: '', base: true }]).map(({ label: part, base }) => ({
      name: part ? `${name}@${part}` : name,
      base,
    })),
  );
  const given = { ...keys.priors.beta };
  const own = new Map<string, Partial<NormalPrior>>();
  for (const { name } of terms.flat()) {
    if (listed.some((coefficient) => coefficient.name === name) || !Object.hasOwn(given, name))
      continue;
    own.set(name, given[name]);
    delete given[name];
  }
  const priors = byCoefficient(listed, given, place);
  return terms.map((list, k) =>
    list.map((term) => ({
      ...term,
      prior: own.get(term.name) ?? (term.base ? priors[k] : undefined),
    })),
  );
}

function checkCoefficient(
  coefficient: Coefficient,
  { random }: Listed,
  { keys, label }: TaskDesign,
): void {
  const { name, distribution, value, component } = coefficient;
  const fault =
    (component &&
      distribution !== 'normal' &&
      'is an error component, which is normal. Take it out of distributions') ||
    (value !== undefined &&
      random &&
      'is under values, so it cannot vary. List it under fixed, or take it out of values') ||
    (value !== undefined &&
      distribution !== 'normal' &&
      'is under values, so it has no distribution. Remove one of the two') ||
    (random &&
      keys.correlated &&
      isBounded(coefficient) &&
      `is ${distribution}, which does not go with correlated: true. Change one of the two`);
  if (fault) throw new InputError(`${label}: ${name} ${fault}.`);
}

function readCoefficients(
  design: TaskDesign,
  specification: Specification,
  isScaled: (k: number) => boolean,
): Coefficient[] {
  const { keys, tasks, label } = design;
  const { listed, means, membership } = specification;
  const distributions = byCoefficient(listed, keys.distributions, `${label}: distributions`);
  const values = byCoefficient(listed, keys.values, `${label}: values`);
  const common = keys.common.flatMap((name) => covered(listed, name, `${label}: common`));
  let covariate = membership.length;
  return readPriors(specification, design).map((terms, k) => {
    const distribution = distributions[k] ?? 'normal';
    // A slope or a contrast has N(0, 1).
    const priorOf = ({ base, prior }: (typeof terms)[number]): NormalPrior => ({
      mean: prior?.mean ?? 0,
      sd: prior?.sd ?? (base ? defaultSd({ distribution }) : 1),
    });
    const coefficient = {
      name: listed[k].name,
      distribution,
      scaled: isScaled(k),
      prior: priorOf(terms[0]),
      spread: attributeSpread(tasks, listed[k].values),
      ...(values[k] !== undefined && { value: values[k] }),
      ...(listed[k].component && { component: true }),
      ...(common.includes(k) && keys.classes! > 1 && { common: true }),
      ...(means[k] && {
        terms: terms.map((term) => ({
          name: term.name,
          prior: priorOf(term),
          covariate: covariate++,
        })),
      }),
    };
    checkCoefficient(coefficient, listed[k], design);
    return listed[k].component ? { ...coefficient, value: 0 } : coefficient;
  });
}

/** Refuses a model that has nothing to estimate, or classes that could not differ. */
function checkProblem(
  { coefficients, sdScales, classes, nests, scale, tau }: ChoiceProblem,
  label: string,
): void {
  const empty = nests?.find(({ slots }) => !slots);
  const free = coefficients.filter(({ value }) => value === undefined);
  const fault =
    (empty && `no member of nests.${empty.name} is ever available. Remove that nest`) ||
    (classes &&
      !sdScales.length &&
      free.every(({ common }) => common) &&
      'the classes cannot differ, since no coefficient is their own. Take one out of common or values') ||
    (!free.length &&
      !sdScales.length &&
      !nests &&
      !scale &&
      typeof tau === 'number' &&
      'values fixes every coefficient, which leaves nothing to estimate. Use is2 loglik');
  if (fault) throw new InputError(`${label}: ${fault}.`);
}

export function buildProblem(
  design: TaskDesign,
  specification: Specification,
  family: string,
): ChoiceProblem {
  const { keys, tasks, label } = design;
  const { listed, membership, scale } = specification;
  checkKeys(keys, family, label);
  if (tasks.optionRow.length === tasks.choices.length) {
    throw new InputError(
      `${label}: every task has one alternative. Check layout and columns.task.`,
    );
  }
  const shape = rowShape(tasks, specification);
  if (shape.rivals * listed.length > MOST_TERMS) {
    throw new InputError(
      `${label}: ${listed.length} coefficients and tasks of ${shape.rivals + Number(!shape.nests)} alternatives are too ` +
        `many together. The limit is ${MOST_TERMS} for their product.`,
    );
  }
  const price = keys.wtp && pricePosition(listed, keys.wtp.price, label);
  const unscaled = keys.unscaled.flatMap((name) => covered(listed, name, `${label}: unscaled`));
  const scaleVaries = family === 'gmnl' && keys.tau !== 0;
  // In willingness-to-pay space the price's coefficient is the scale of all utility.
  const coefficients = readCoefficients(
    design,
    specification,
    (k) =>
      scaleVaries &&
      !listed[k].implied &&
      !listed[k].component &&
      !unscaled.includes(k) &&
      (price ?? k) === k,
  );
  if (scaleVaries && !coefficients.some(({ scaled }) => scaled)) {
    throw new InputError(
      `${label}: GMNL's scale applies to no coefficient. List one that is not unscaled, or ` +
        'write family: mixed-logit.',
    );
  }
  const random = listed.filter((coefficient) => coefficient.random);
  const gammaMatters = coefficients
    .slice(0, random.length)
    .some(({ scaled, distribution }) => scaled && distribution === 'normal');
  const covariates = subjectCovariates(specification);
  const labels = membership.map(({ label: own }) => own || 'intercept');
  const problem: ChoiceProblem = {
    kind: 'choice',
    coefficients,
    sdScales: readSdScales(random, keys, label),
    df:
      keys.correlated && random.some(({ component }) => !component)
        ? (keys.priors.covariance?.df ?? 2)
        : undefined,
    tau: scaleVaries ? (keys.tau ?? { scale: keys.priors.tau?.scale ?? 0.2 }) : 0,
    gamma: gammaMatters ? keys.gamma : 0,
    price,
    ...(keys.classes! > 1 && {
      classes: { count: keys.classes!, ...(labels.length > 0 && { membership: labels }) },
    }),
    ...(covariates.length > 0 && { covariates }),
    ...(scale.length > 0 && { scale: scale.map(({ label: own }) => own) }),
    ...(Object.keys(keys.quantities).length > 0 && { quantities: keys.quantities }),
    ...shape,
    trials: choiceTrials(tasks, specification, shape),
  };
  checkProblem(problem, label);
  return problem;
}

/** True if the coefficient's β, or its σ, has the default prior. */
export function hasDefaultPrior({ coefficients, sdScales }: ChoiceProblem, k: number): boolean {
  const { prior, value } = coefficients[k];
  if (value !== undefined) return false;
  const isDefault = prior.sd === defaultSd(coefficients[k]);
  return isLogNormal(coefficients[k])
    ? prior.mean === 0 && isDefault
    : isDefault || sdScales[k] === 1;
}
