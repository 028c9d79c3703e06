import { InputError } from '../../errors.js';
import type { Random } from '../../numerics/random.js';
import type { Problem } from '../../model-file/model.js';

/** An open interval, with either end optional. */
export interface ParameterRange {
  min?: number;
  max?: number;
}

export interface EstimatorContext<Data = Record<string, number[]>> {
  /** The kept rows in the file's order, by column. A missing number is NaN. */
  data: Data;
  /** How much work to spend. The variance of the log estimate should fall as 1 / particles. */
  particles: number;
  /** The only source of randomness that keeps a run reproducible. */
  random: Random;
}

/** Any model whose likelihood can be estimated without bias. */
export interface Estimator<Name extends string = string, Data = Record<string, number[]>> {
  name?: string;
  parameters: Record<Name, ParameterRange>;
  /** The columns that the likelihood is a density of; all of them if missing. */
  outcomes?: string[];
  /** With its constants: it must integrate to 1 over the ranges. */
  logPrior(theta: Record<Name, number>): number;
  drawPrior?(random: Random): Record<Name, number>;
  /** The log of an unbiased estimate of p(data | θ); −Infinity for an estimate of zero. */
  logLikelihood(
    theta: Record<Name, number>,
    context: EstimatorContext<Data>,
  ): number | Promise<number>;
}

/** Changes nothing, but gives an editor the types. */
export function defineEstimator<Name extends string, Data = Record<string, number[]>>(
  estimator: Estimator<Name, Data>,
): Estimator<Name, Data> {
  return estimator;
}

export type Columns = Record<string, number[] | string[]>;

export interface EstimatorProblem extends Problem {
  kind: 'estimator';
  /** The path of the module that defines the model, or the definition itself. */
  source: string | Estimator<string, Columns>;
  parameters: ({ name: string } & Required<ParameterRange>)[];
  data: Columns;
  rows: number;
}

type Ranges = EstimatorProblem['parameters'];

export function byName(parameters: Ranges, values: Float64Array): Record<string, number> {
  return Object.fromEntries(parameters.map(({ name }, k) => [name, values[k]]));
}

/** A fault in a user's function, with the values at which it showed. */
export function userFault(
  name: string,
  theta: Record<string, number>,
  outcome: { threw: unknown } | { gave: unknown },
): InputError {
  const at = Object.entries(theta)
    .map(([key, value]) => `${key} = ${value}`)
    .join(', ');
  if ('threw' in outcome) {
    const { threw: cause } = outcome;
    const message = cause instanceof Error ? cause.message : String(cause);
    return new InputError(`${name} failed at ${at}: ${message}`, { cause });
  }
  return new InputError(
    `${name} gave ${String(outcome.gave)} at ${at}. It must give a number, and -Infinity for a ` +
      'density of zero. Mend it, or keep the parameters from such values with min and max.',
  );
}

export const isLogDensity = (value: unknown): value is number =>
  typeof value === 'number' && value < Infinity;

/** Zero outside the ranges, where the user's function is never called. */
export function checkedLogPrior(
  estimator: Estimator<string, Columns>,
  parameters: Ranges,
  values: Float64Array,
): number {
  if (!parameters.every(({ min, max }, k) => min < values[k] && values[k] < max)) return -Infinity;
  const theta = byName(parameters, values);
  let gave: unknown;
  try {
    gave = estimator.logPrior(theta);
  } catch (threw) {
    throw userFault('logPrior', theta, { threw });
  }
  if (isLogDensity(gave)) return gave;
  throw userFault('logPrior', theta, { gave });
}
