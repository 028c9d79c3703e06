/** A choice model's keys with nothing left to a default, so that they load again as they are. */
import type { Keys } from '../../model-file/file.js';
import type { ChoiceKeys } from './keys.js';
import { type ChoiceProblem, correlatedCount, meanTerms } from './problem.js';

const unlessEmpty = <Value extends object>(value: Value): Value | undefined =>
  Object.keys(value).length ? value : undefined;

/** A key that changes nothing is left out, so that it does not change the digest. */
export function resolvedKeys(problem: ChoiceProblem, keys: ChoiceKeys, family: string): Keys {
  const { sdScales, df, tau, gamma, classes } = problem;
  const coefficients = problem.coefficients.filter(({ component }) => !component);
  const scales = sdScales.map((scale, k) => [problem.coefficients[k].name, scale]);
  const together = scales.splice(0, correlatedCount(problem));
  const { layout, alternatives, attributes, random, fixed, constants, wtp } = keys;
  const resolved = {
    layout,
    alternatives,
    attributes,
    random,
    fixed,
    constants,
    distributions: Object.fromEntries(
      coefficients.map(({ name, distribution }) => [name, distribution]),
    ),
    correlated: Boolean(df),
    wtp,
    values: unlessEmpty(keys.values),
    groups: coefficients.some(({ terms }) => terms) ? keys.groups : undefined,
    ...(classes && {
      classes: classes.count,
      common: unlessEmpty(keys.common),
      membership: keys.membership,
    }),
    nests: unlessEmpty(keys.nests),
    errorComponents: unlessEmpty(keys.errorComponents),
    scale: problem.scale && keys.scale,
    quantities: problem.quantities,
    ...(family === 'gmnl' && {
      unscaled: coefficients.filter(({ scaled }) => tau !== 0 && !scaled).map(({ name }) => name),
      tau: typeof tau === 'number' ? tau : undefined,
      gamma,
    }),
    priors: {
      beta: Object.fromEntries(meanTerms(problem).map(({ name, prior }) => [name, prior])),
      ...(df && { covariance: { df, scale: Object.fromEntries(together) } }),
      ...(scales.length > 0 && { sd: { scale: Object.fromEntries(scales) } }),
      ...(typeof tau !== 'number' && { tau }),
    },
  };
  return Object.fromEntries(Object.entries(resolved).filter(([, value]) => value !== undefined));
}
