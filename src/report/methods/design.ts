/** The likelihood of a resolved model and its conventions, in words. */

import { listed } from '../page/html.js';
import { byName } from './priors.js';

type Keys = Record<string, unknown>;
type Sentence = string | false | undefined;

/** Any value of a model file, on one line. */
export function inline(value: unknown): string {
  if (Array.isArray(value)) return value.map(inline).join(', ');
  if (typeof value !== 'object' || value === null) return String(value);
  const nested = (entry: unknown): string =>
    typeof entry === 'object' ? `(${inline(entry)})` : inline(entry);
  return Object.entries(value)
    .map(([key, entry]) => `${key} ${nested(entry)}`)
    .join(', ');
}

const CONVENTIONS: Record<string, string> = {
  'drift normal': 'Drift rates were normal and not truncated.',
  'drift truncated': 'Drift rates were normal, truncated at zero.',
  'drift renormalised':
    'Drift rates were normal, and the density was conditioned on some accumulator finishing.',
  'density exact': '',
  'density paper':
    'The likelihood used the clamped numerics behind the published figures, which are not a ' +
    'probability density.',
  'pooling none': '',
  'pooling full': '',
  'floor 0': 'The likelihood had no floor.',
};

/** Keys that have a sentence of their own, or that only say how the file is read. */
const TOLD_ELSEWHERE = (
  'name family data keep levels columns rtUnit responses split parameters links covariance priors layout ' +
  'alternatives attributes random fixed unscaled constants distributions correlated wtp tau gamma'
).split(' ');

const PHRASES: Record<string, string> = {
  floor: 'No trial’s likelihood was taken to be less than',
  bounds: 'The likelihood was zero outside the bounds',
  contaminant: 'Trials were mixed with a uniform contaminant with',
  deadline:
    'A trial without a response counted as one in which nothing had finished by the deadline',
  window: 'Only times in a window were used, and the density was conditioned on it:',
  withheld: 'A trial without a time counted as the withheld response',
  learning: 'The responses’ values followed the delta rule, with',
  sequence: 'The model’s state was carried through the trials with',
  shared: 'All subjects had the same value of',
  groups: 'Group means depended on between-subject columns as',
  contrasts: 'The contrasts were',
  reference: 'The reference levels were',
  factors: 'Derived factors were',
};

/** Every other key, so that a convention of the user's own family is stated too. */
export function conventionSentences(model: Keys): Sentence[] {
  return Object.entries(model)
    .filter(([key]) => !TOLD_ELSEWHERE.includes(key))
    .map(
      ([key, value]) =>
        CONVENTIONS[`${key} ${inline(value)}`] ??
        `${PHRASES[key] ?? `The setting ${key} was`} ${inline(value)}.`,
    );
}

type Rule = number | string | Record<string, number | string>;

interface TrialKeys {
  parameters?: Record<string, Rule>;
  pooling?: string;
}

const POOLING: Record<string, string> = {
  none: 'Each subject was fitted alone, with effects',
  full: 'All subjects had the same effects,',
};

function formulas(name: string, rule: Rule): string[] {
  if (typeof rule === 'number') return [`${name} = ${rule}`];
  if (typeof rule === 'string') return [`${name} ${rule}`];
  return Object.entries(rule).flatMap(([side, own]) => formulas(`${name}[${side}]`, own));
}

/** `scales` gives each effect's scale. */
export function hierarchySentences(
  { parameters, pooling = '' }: TrialKeys,
  scales: Record<string, string>,
): Sentence[] {
  const rules = Object.entries(parameters ?? {}).flatMap(([name, rule]) => formulas(name, rule));
  return [
    rules.length > 0 && `Its parameters were ${listed(rules)}.`,
    `${POOLING[pooling] ?? 'The subjects’ effects were multivariate normal'} on ${byName(scales, (scale) => `the ${scale} scale`)}.`,
  ];
}

interface ChoiceKeys {
  family?: string;
  random?: string[];
  fixed?: string[];
  unscaled?: string[];
  columns?: { subject?: string; rank?: unknown; best?: string };
  constants?: { reference: unknown };
  distributions?: Record<string, string>;
  correlated?: boolean;
  wtp?: { price: string };
  tau?: number;
  gamma?: number;
}

const coefficientsOf = (names: string[]): string =>
  `The coefficient${names.length > 1 ? 's' : ''} of ${listed(names)}`;

export function choiceSentences(keys: ChoiceKeys): Sentence[] {
  const { random = [], fixed = [], unscaled = [], constants, wtp, tau, gamma } = keys;
  const skewed = Object.entries(keys.distributions ?? {}).filter(([, kind]) => kind !== 'normal');
  const together = keys.correlated ? ' with a full covariance matrix' : ' and independently';
  const gmnl = keys.family === 'gmnl';
  return [
    keys.columns?.rank !== undefined && 'Each ranking was treated as a series of first choices.',
    keys.columns?.best !== undefined &&
      'The best alternative was chosen first, and then the worst of the rest under negated utility.',
    keys.columns?.subject === 'none' && 'Each task was treated as a subject of its own.',
    random.length > 0 &&
      `${coefficientsOf(random)} varied between subjects, ` +
        `normally${random.length > 1 ? together : ''}.`,
    fixed.length > 0 && `${coefficientsOf(fixed)} had no taste heterogeneity.`,
    ...skewed.map(
      ([name, kind]) =>
        `${coefficientsOf([name])} was ${kind.replace('-', ' ')}, so its mean and spread are those of the log of its size.`,
    ),
    constants && `Alternative-specific constants had ${constants.reference} as their reference.`,
    wtp && `Utility was in willingness-to-pay space, with ${wtp.price} as the price.`,
    gmnl &&
      'Each subject’s log-normal scale, with mean 1, multiplied all coefficients' +
        `${unscaled.length > 0 ? ` except ${listed(unscaled)}` : ''}.`,
    gmnl && tau !== undefined && `The scale heterogeneity τ was fixed at ${tau}.`,
    gmnl &&
      `The weight γ ${gamma === undefined ? 'had a uniform prior on (0, 1)' : `was fixed at ${gamma}`}.`,
  ];
}
