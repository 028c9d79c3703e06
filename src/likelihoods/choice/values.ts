/** θ as one row of named values: beta, sd, cor, then tau and gamma where they are free. */
import { cholesky, diagonalMatrix, fromCholesky } from '../../numerics/linear.js';
import type { Parameter, Scale } from '../../model-file/model.js';
import type { ChoiceProblem, ChoiceTheta, Coefficient } from './problem.js';

function correlatedPairs({ df, sdScales }: ChoiceProblem): [number, number][] {
  const pairs: [number, number][] = [];
  for (let i = 0; df && i < sdScales.length; i++) {
    for (let k = i + 1; k < sdScales.length; k++) pairs.push([i, k]);
  }
  return pairs;
}

const scaleOf = (...coefficients: Coefficient[]): Scale =>
  coefficients.every(({ distribution }) => distribution !== 'normal') ? 'log' : 'identity';

export function choiceParameters(problem: ChoiceProblem): Parameter[] {
  const { coefficients, sdScales } = problem;
  const named = (kind: string, ...parts: Coefficient[]): Parameter => ({
    name: [kind, ...parts.map(({ name }) => name)].join('.'),
    scale: scaleOf(...parts),
  });
  const parameters = [
    ...coefficients.map((coefficient) => named('beta', coefficient)),
    ...sdScales.map((_, k) => named('sd', coefficients[k])),
    ...correlatedPairs(problem).map(([i, k]) => named('cor', coefficients[i], coefficients[k])),
  ];
  if (typeof problem.tau !== 'number') parameters.push({ name: 'tau', scale: 'natural' });
  if (problem.gamma === undefined) parameters.push({ name: 'gamma', scale: 'natural' });
  return parameters;
}

export function toValues(problem: ChoiceProblem, theta: ChoiceTheta): Float64Array {
  const size = problem.sdScales.length;
  const covariance = fromCholesky(theta.lower, size);
  const sds = problem.sdScales.map((_, k) => Math.sqrt(covariance[k * size + k]));
  return Float64Array.from([
    ...theta.beta,
    ...sds,
    ...correlatedPairs(problem).map(([i, k]) => covariance[i * size + k] / (sds[i] * sds[k]) || 0),
    ...(typeof problem.tau === 'number' ? [] : [theta.tau]),
    ...(problem.gamma === undefined ? [theta.gamma] : []),
  ]);
}

/** Undefined if the correlations are those of no covariance matrix. */
export function toTheta(problem: ChoiceProblem, values: Float64Array): ChoiceTheta | undefined {
  const size = problem.sdScales.length;
  const sdAt = problem.coefficients.length;
  let at = sdAt + size;
  const correlations = diagonalMatrix(problem.sdScales.map(() => 1));
  for (const [i, k] of correlatedPairs(problem)) correlations[k * size + i] = values[at++];
  const lower = cholesky(correlations, size);
  return (
    lower && {
      beta: values.slice(0, sdAt),
      lower: lower.map((entry, i) => entry * values[sdAt + Math.floor(i / size)]),
      tau: typeof problem.tau === 'number' ? problem.tau : values[at++],
      gamma: problem.gamma ?? values[at],
    }
  );
}
