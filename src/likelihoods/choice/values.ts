/**
 * θ as one row of named values: share and membership, beta, sd, cor, lambda, scale, then tau and
 * gamma where they are free. Classes are numbered by falling share.
 */
import type { Parameter, Scale } from '../../model-file/model.js';
import { cholesky, diagonalMatrix, fromCholesky } from '../../numerics/linear.js';
import { normalise } from '../../numerics/log-sum.js';
import {
  type ChoiceProblem,
  type ChoiceTheta,
  classCount,
  type Coefficient,
  correlatedCount,
  isLogNormal,
  meanTerms,
  oddsTermCount,
  sharedEffects,
  subjectCount,
} from './problem.js';

function correlatedPairs(problem: ChoiceProblem): [number, number][] {
  const pairs: [number, number][] = [];
  for (let i = 0, count = correlatedCount(problem); i < count; i++) {
    for (let k = i + 1; k < count; k++) pairs.push([i, k]);
  }
  return pairs;
}

const scaleOf = (...coefficients: Coefficient[]): Scale =>
  coefficients.every(isLogNormal) ? 'log' : 'identity';

/** What ends the name of each class's parameter. */
export const classSuffixes = ({ classes }: ChoiceProblem): string[] =>
  classes ? Array.from({ length: classes.count }, (_, c) => `.${c + 1}`) : [''];

export function choiceParameters(problem: ChoiceProblem): Parameter[] {
  const { coefficients, sdScales, classes } = problem;
  const byClass = (name: string, scale: Scale, common?: boolean): Parameter[] =>
    (common ? [''] : classSuffixes(problem)).map((suffix) => ({ name: name + suffix, scale }));
  const named = (kind: string, ...parts: Coefficient[]): Parameter[] =>
    byClass([kind, ...parts.map(({ name }) => name)].join('.'), scaleOf(...parts));
  const parameters = [
    ...(classes ? byClass('share', 'natural') : []),
    ...(classes?.membership ?? []).flatMap((label) => byClass(`membership.${label}`, 'identity')),
    ...meanTerms(problem).flatMap(({ name, coefficient, common }) =>
      byClass(`beta.${name}`, scaleOf(coefficients[coefficient]), common),
    ),
    ...sdScales.flatMap((_, k) => named('sd', coefficients[k])),
    ...correlatedPairs(problem).flatMap(([i, k]) => named('cor', coefficients[i], coefficients[k])),
    ...sharedEffects(problem),
  ];
  if (typeof problem.tau !== 'number') parameters.push({ name: 'tau', scale: 'natural' });
  if (problem.gamma === undefined) parameters.push({ name: 'gamma', scale: 'natural' });
  return parameters;
}

/** [classes]: the probability that a subject is in each. */
export function classShares(
  problem: ChoiceProblem,
  { logOdds }: ChoiceTheta,
  subject: number,
  covariates = problem.covariates,
): Float64Array {
  const { classes } = problem;
  if (!classes) return Float64Array.of(1);
  if (!classes.membership) return normalise(logOdds!);
  const terms = classes.membership.length;
  const sums = new Float64Array(classes.count);
  logOdds!.forEach(
    (value, i) => (sums[Math.floor(i / terms)] += value * covariates![i % terms][subject]),
  );
  return normalise(sums);
}

const patternsByProblem = new WeakMap<ChoiceProblem, { subject: number; share: number }[]>();

/** One subject for each set of those who have the same covariates, with their share of all. */
function patternsOf(problem: ChoiceProblem): { subject: number; share: number }[] {
  if (!patternsByProblem.has(problem)) {
    const columns = problem.covariates?.slice(0, problem.classes?.membership?.length ?? 0) ?? [];
    const found = new Map<string, { subject: number; share: number }>();
    for (let subject = 0; subject < subjectCount(problem); subject++) {
      const key = columns.map((values) => values[subject]).join();
      found.set(key, { subject, share: (found.get(key)?.share ?? 0) + 1 / subjectCount(problem) });
    }
    patternsByProblem.set(problem, [...found.values()]);
  }
  return patternsByProblem.get(problem)!;
}

/** [classes]: the mean of `classShares` over the subjects. */
export function meanShares(problem: ChoiceProblem, theta: ChoiceTheta): Float64Array {
  const means = new Float64Array(classCount(problem));
  for (const { subject, share } of patternsOf(problem)) {
    classShares(problem, theta, subject).forEach((own, c) => (means[c] += share * own));
  }
  return means;
}

/** One class's part of an array that has as many entries for each. */
export function ofClass(problem: ChoiceProblem, values: Float64Array, c: number): Float64Array {
  const width = values.length / classCount(problem);
  return values.subarray(c * width, (c + 1) * width);
}

export function toValues(problem: ChoiceProblem, theta: ChoiceTheta): Float64Array {
  const size = problem.sdScales.length;
  const shares = meanShares(problem, theta);
  const order = [...shares.keys()].sort((a, b) => shares[b] - shares[a]);
  const values = problem.classes ? order.map((c) => shares[c]) : [];
  problem.classes?.membership?.forEach((_, q) => {
    const own = order.map((c) => ofClass(problem, theta.logOdds!, c)[q]);
    const mean = own.reduce((sum, value) => sum + value) / own.length;
    values.push(...own.map((value) => value - mean));
  });
  meanTerms(problem).forEach(({ common }, q, { length }) => {
    for (const c of common ? [0] : order) values.push(theta.beta[c * length + q]);
  });
  const covariances = order.map((c) => fromCholesky(ofClass(problem, theta.lower, c), size));
  const sd = (covariance: Float64Array, k: number): number => Math.sqrt(covariance[k * size + k]);
  for (let k = 0; k < size; k++) for (const own of covariances) values.push(sd(own, k));
  for (const [i, k] of correlatedPairs(problem)) {
    for (const own of covariances) values.push(own[i * size + k] / (sd(own, i) * sd(own, k)) || 0);
  }
  values.push(...(theta.shared ?? []));
  if (typeof problem.tau !== 'number') values.push(theta.tau);
  if (problem.gamma === undefined) values.push(theta.gamma);
  return Float64Array.from(values);
}

/** Undefined if the correlations are those of no covariance matrix. Further values are ignored. */
export function toTheta(problem: ChoiceProblem, values: Float64Array): ChoiceTheta | undefined {
  const size = problem.sdScales.length;
  const count = classCount(problem);
  let at = 0;
  const take = (length: number): Float64Array => values.slice(at, (at += length));
  /** From the values' order, [entries, classes], to θ's: [classes, entries]. */
  function takeByClass(
    entries: number,
    isCommon?: (entry: number) => boolean | undefined,
  ): Float64Array {
    const taken = new Float64Array(count * entries);
    for (let q = 0; q < entries; q++) {
      const own = take(isCommon?.(q) ? 1 : count);
      for (let c = 0; c < count; c++) taken[c * entries + q] = own[c] ?? own[0];
    }
    return taken;
  }
  const shares = problem.classes && take(count);
  const logOdds = problem.classes?.membership
    ? takeByClass(oddsTermCount(problem))
    : shares?.map(Math.log);
  const terms = meanTerms(problem);
  const beta = takeByClass(terms.length, (q) => terms[q].common);
  const sds = takeByClass(size);
  const pairs = correlatedPairs(problem);
  const given = takeByClass(pairs.length);
  const lower = new Float64Array(count * size * size);
  for (let c = 0; c < count; c++) {
    const correlations = diagonalMatrix(problem.sdScales.map(() => 1));
    pairs.forEach(([i, k], p) => (correlations[k * size + i] = given[c * pairs.length + p]));
    const factor = cholesky(correlations, size);
    if (!factor) return undefined;
    lower.set(
      factor.map((entry, i) => entry * sds[c * size + Math.floor(i / size)]),
      c * size * size,
    );
  }
  return {
    beta,
    lower,
    logOdds,
    shared: take(sharedEffects(problem).length),
    tau: typeof problem.tau === 'number' ? problem.tau : values[at++],
    gamma: problem.gamma ?? values[at],
  };
}
