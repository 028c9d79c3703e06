/** What θ says of the subjects, in the layout that routines read. */
import { type Expr, sum, trace } from '../../kernels/expression/expr.js';
import { inline } from '../../kernels/expression/lower.js';
import {
  fromFactor,
  logDeterminant,
  toTriangle,
  type Triangle,
  triangleSize,
} from '../../kernels/expression/matrix.js';
import { evaluator } from '../../kernels/reference/evaluate.js';
import { average, inverseFromCholesky, type Rescues } from '../numerics/linear.js';
import { student, type Student } from '../proposals/student.js';
import type { Population } from './hierarchy.js';

/** One class's terms, in this order. */
export interface Terms {
  coefficients: Expr[];
  /** Σ⁻¹ = U Uᵀ */
  precision: Triangle;
  /** log |U| */
  logDeterminant: Expr;
  factor: Triangle;
}

export const termCount = ({ targets, varying }: Population): number =>
  targets.length + 1 + 2 * triangleSize(varying);

export function readTerms({ targets, varying }: Population, values: Expr[]): Terms {
  const rest = values.slice(targets.length);
  return {
    coefficients: values.slice(0, targets.length),
    precision: toTriangle(rest, varying),
    logDeterminant: rest[triangleSize(varying)],
    factor: toTriangle(rest.slice(triangleSize(varying) + 1), varying),
  };
}

/** The log prior, and every class's terms. */
export function traceTerms(
  population: Population,
  theta: Expr[],
): { logPrior: Expr; terms: Expr[][] } {
  const { graph, classes, targets, varying } = population;
  const [logPrior, ...outputs] = inline(graph, { theta });
  const width = outputs.length / classes;
  const terms = Array.from({ length: classes }, (_, c) => {
    const own = outputs.slice(c * width, (c + 1) * width);
    const factor = toTriangle(own.slice(targets.length), varying);
    return [
      ...own.slice(0, targets.length),
      ...fromFactor(factor).flat(),
      logDeterminant(factor),
      ...factor.flat(),
    ];
  });
  return { logPrior, terms };
}

/** The mean of a subject's w, and after it the class's log odds. */
export function traceMean(
  { targets, size }: Population,
  coefficients: Expr[],
  covariates: Expr[],
): Expr[] {
  return Array.from({ length: size + 1 }, (_, d) =>
    sum(targets.flatMap((target, q) => (target === d ? coefficients[q].mul(covariates[q]) : []))),
  );
}

/** As `traceMean`, from one class's terms. */
export function meanOf(
  { targets, size, covariates }: Population,
  terms: Float64Array,
  subject: number,
): Float64Array {
  const mean = new Float64Array(size + 1);
  for (let q = 0; q < targets.length; q++)
    mean[targets[q]] += terms[q] * covariates[subject * targets.length + q];
  return mean;
}

export interface Evaluated {
  logPrior: number;
  /** [classes, terms] */
  terms: Float64Array;
}

const evaluators = new WeakMap<Population, ReturnType<typeof evaluator<'theta'>>>();

/** In float64. */
export function evaluateTerms(population: Population, theta: Float64Array): Evaluated {
  if (!evaluators.has(population)) {
    const graph = trace(population.graph.inputs, (inputs) => {
      const { logPrior, terms } = traceTerms(population, inputs.theta);
      return [logPrior, ...terms.flat()];
    });
    evaluators.set(population, evaluator(graph));
  }
  const outputs = new Float64Array(1 + population.classes * termCount(population));
  evaluators.get(population)!({ theta }, outputs);
  return {
    logPrior: Number.isNaN(outputs[0]) ? -Infinity : outputs[0],
    terms: outputs.subarray(1),
  };
}

/** The same terms with every SD so many times as large. */
export function widenedTerms(
  population: Population,
  terms: Float64Array,
  factor: number,
): Float64Array {
  const { targets, varying } = population;
  const logDeterminantAt = targets.length + triangleSize(varying);
  return terms.map((term, i) => {
    const at = i % termCount(population);
    if (at < targets.length) return term;
    if (at === logDeterminantAt) return term - varying * Math.log(factor);
    return term / factor ** (at < logDeterminantAt ? 2 : 1);
  });
}

/** For each coordinate of θ, whether any class's covariance depends on it. */
export function spreadCoordinates(population: Population): boolean[] {
  const { start, targets } = population;
  const width = termCount(population);
  const { terms } = evaluateTerms(population, start);
  return [...start].map((value, i) =>
    evaluateTerms(population, start.with(i, value + 1)).terms.some(
      (term, at) => at % width >= targets.length && term !== terms[at],
    ),
  );
}

/**
 * For these draws of θ, a function that gives a normal with about the mean and covariance of a unit's
 * w. A unit is a subject in one class: subject × classes + class.
 */
export function unitPriors(
  population: Population,
  thetas: Float64Array[],
  rescues: Rescues,
): (unit: number) => Student {
  const { size, varying, classes } = population;
  const width = termCount(population);
  const all = thetas.map((theta) => evaluateTerms(population, theta).terms);
  const byClass = Array.from({ length: classes }, (_, c) => {
    const terms = all.map((row) => row.subarray(c * width, (c + 1) * width));
    const covariance = new Float64Array(size * size);
    for (const row of terms) {
      const factor = new Float64Array(varying * varying);
      for (let i = 0, at = width - triangleSize(varying); i < varying; i++)
        for (let k = 0; k <= i; k++) factor[i * varying + k] = row[at++];
      inverseFromCholesky(factor, varying).forEach((entry, i) => {
        covariance[Math.floor(i / varying) * size + (i % varying)] += entry / terms.length;
      });
    }
    return { terms, covariance };
  });
  return (unit) => {
    const { terms, covariance: within } = byClass[unit % classes];
    const means = terms.map((row) => meanOf(population, row, Math.floor(unit / classes)));
    const mean = average(means).slice(0, size);
    const covariance = within.slice();
    for (let d = 0; d < size; d++) {
      // An entry that θ never moves still needs a width.
      covariance[d * size + d] += (1e-5 * mean[d]) ** 2 + 1e-24;
      for (const row of means) covariance[d * size + d] += (row[d] - mean[d]) ** 2 / means.length;
    }
    return student(mean, covariance, Infinity, rescues);
  };
}
