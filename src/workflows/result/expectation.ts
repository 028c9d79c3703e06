import { suggest } from '../../data/names.js';
import { InputError } from '../../errors.js';
import { weightedMean } from '../../diagnostics/expectation.js';
import { bootstrapMean } from '../../diagnostics/ratio-bootstrap.js';
import { Random } from '../../numerics/random.js';
import { weightedDraws } from './draws.js';
import type { Result } from './result.js';

export interface Expectation {
  mean: number;
  /** The Monte Carlo error of the mean. */
  standardError: number;
  bootstrapStandardError: number;
  /** The estimate's mean minus the true expectation. It has not been subtracted. */
  bootstrapBias: number;
}

/**
 * The posterior mean of any function of θ, which is given under the names of `result.posterior`.
 * A function that gives true or false yields a posterior probability.
 */
export function posteriorExpectation(
  result: Result,
  of: (theta: Record<string, number>) => number | boolean,
): Expectation {
  const draws = weightedDraws(result);
  const { parameters, values, weights } = draws;
  // A misspelt name would be undefined, which a comparison silently turns into false.
  const strict: ProxyHandler<Record<string, number>> = {
    get(theta, name: string) {
      if (typeof name !== 'string' || name in theta || name === 'toJSON') return theta[name];
      throw new InputError(
        `The result ${result.name} has no parameter "${name}". ` +
          suggest(name, parameters, 'parameters'),
      );
    },
  };
  const outcomes = weights.map((weight, i) => {
    if (weight === 0) return 0;
    const theta = Object.fromEntries(
      parameters.map((name, k) => [name, values[i * parameters.length + k]]),
    );
    const outcome = of(new Proxy(theta, strict));
    if (typeof outcome === 'boolean' || Number.isFinite(outcome)) return Number(outcome);
    throw new InputError(
      `The function gave ${outcome} at ${JSON.stringify(theta)}. ` +
        'It must give a finite number, true or false.',
    );
  });
  const { mean, standardError } = weightedMean(draws, outcomes);
  const bootstrap = bootstrapMean(draws, outcomes, mean, new Random([result.run.seed, 'ratio']));
  return {
    mean,
    standardError,
    bootstrapStandardError: bootstrap.standardError,
    bootstrapBias: bootstrap.bias,
  };
}
