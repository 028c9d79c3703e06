/** From a model file's keys and its tasks to a problem, with every default spelt out. */
import { InputError } from '../../errors.js';
import { byCoefficient, covered, type Listed } from './coefficients.js';
import { choiceTrials, rivalCounts } from './density.js';
import type { TaskDesign } from './design.js';
import { attributeSpread } from './identification.js';
import type { ChoiceKeys } from './keys.js';
import type { ChoiceProblem, Coefficient } from './problem.js';

const DEFAULT_SD = { normal: 10, lognormal: 2, 'negative-lognormal': 2 };

/** The largest task's rivals times the coefficients, which is the size of the traced density. */
const MOST_TERMS = 5000;

/** Refuses a key that would change nothing although its writer must expect it to. */
function checkKeys(keys: ChoiceKeys, family: string, label: string): void {
  const { tau, gamma, priors, correlated } = keys;
  const scaleKey = tau ? 'tau' : gamma !== undefined ? 'gamma' : priors.tau && 'priors.tau';
  const fault =
    (family !== 'gmnl' && scaleKey && `${scaleKey} needs family: gmnl`) ||
    (!correlated && priors.covariance && 'priors.covariance needs correlated: true') ||
    (priors.sd?.scale &&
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
  const scale = priors.covariance?.scale ?? priors.sd?.scale ?? 1;
  if (typeof scale === 'number') return random.map(() => scale);
  const place = `${label}: priors.${priors.covariance?.scale ? 'covariance' : 'sd'}.scale`;
  return byCoefficient(random, scale, place).map((value) => value ?? 1);
}

export function buildProblem(design: TaskDesign, listed: Listed[], family: string): ChoiceProblem {
  const { keys, tasks, label } = design;
  checkKeys(keys, family, label);
  const { rivals, padded } = rivalCounts(tasks);
  if (!rivals) {
    throw new InputError(
      `${label}: every task has one alternative. Check layout and columns.task.`,
    );
  }
  if (rivals * listed.length > MOST_TERMS) {
    throw new InputError(
      `${label}: ${listed.length} coefficients and tasks of ${rivals + 1} alternatives are too ` +
        `many together. The limit is ${MOST_TERMS} for their product.`,
    );
  }
  const price = keys.wtp && pricePosition(listed, keys.wtp.price, label);
  const unscaled = keys.unscaled.flatMap((name) => covered(listed, name, `${label}: unscaled`));
  const distributions = byCoefficient(listed, keys.distributions, `${label}: distributions`);
  const priors = byCoefficient(listed, keys.priors.beta ?? {}, `${label}: priors.beta`);
  const scaleVaries = family === 'gmnl' && keys.tau !== 0;
  const coefficients = listed.map(({ name, values, implied }, k): Coefficient => {
    const distribution = distributions[k] ?? 'normal';
    return {
      name,
      distribution,
      // In willingness-to-pay space the price's coefficient is the scale of all utility.
      scaled: scaleVaries && !implied && !unscaled.includes(k) && (price ?? k) === k,
      prior: { mean: priors[k]?.mean ?? 0, sd: priors[k]?.sd ?? DEFAULT_SD[distribution] },
      spread: attributeSpread(tasks, values),
    };
  });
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
  return {
    kind: 'choice',
    coefficients,
    sdScales: readSdScales(random, keys, label),
    df: keys.correlated && random.length ? (keys.priors.covariance?.df ?? 2) : undefined,
    tau: scaleVaries ? (keys.tau ?? { scale: keys.priors.tau?.scale ?? 0.2 }) : 0,
    gamma: gammaMatters ? keys.gamma : 0,
    price,
    rivals,
    padded,
    trials: choiceTrials(
      tasks,
      listed.map(({ values }) => values),
    ),
  };
}

/** True if the coefficient's β, or its σ, has the default prior. */
export function hasDefaultPrior({ coefficients, sdScales }: ChoiceProblem, k: number): boolean {
  const { prior, distribution } = coefficients[k];
  if (distribution !== 'normal') return prior.mean === 0 && prior.sd === DEFAULT_SD[distribution];
  return prior.sd === DEFAULT_SD.normal || sdScales[k] === 1;
}

/** The keys of the model file that `buildProblem` reads, with nothing left to a default. */
export function resolvedKeys(
  problem: ChoiceProblem,
  keys: ChoiceKeys,
  family: string,
): Record<string, unknown> {
  const { coefficients, sdScales, df, tau, gamma } = problem;
  const byName = <Value>(values: Value[]): Record<string, Value> =>
    Object.fromEntries(values.map((value, k) => [coefficients[k].name, value]));
  const scale = byName(sdScales);
  const { layout, alternatives, attributes, random, fixed, constants, wtp } = keys;
  const resolved = {
    layout,
    alternatives,
    attributes,
    random,
    fixed,
    constants,
    distributions: byName(coefficients.map(({ distribution }) => distribution)),
    correlated: Boolean(df),
    wtp,
    ...(family === 'gmnl' && {
      unscaled: coefficients.filter(({ scaled }) => tau !== 0 && !scaled).map(({ name }) => name),
      tau: typeof tau === 'number' ? tau : undefined,
      gamma,
    }),
    priors: {
      beta: byName(coefficients.map(({ prior }) => prior)),
      ...(df ? { covariance: { df, scale } } : sdScales.length > 0 && { sd: { scale } }),
      ...(typeof tau !== 'number' && { tau }),
    },
  };
  return Object.fromEntries(Object.entries(resolved).filter(([, value]) => value !== undefined));
}
