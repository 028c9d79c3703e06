/** A response-time model spelt out for results and for `is2 check`. */
import type { Factor } from '../../data/factor.js';
import { combine, quantile, rowsByCode, sortedValues } from '../../data/order.js';
import type { Keys } from '../../model-file/file.js';
import type { ResponseTimeKeys } from './keys.js';
import type { Roles } from './observations.js';
import { SHARE } from './parameters.js';
import type { Generator } from './simulate.js';
import { accuracyOf } from './warnings.js';

/** The keys of the likelihood, with every default filled in. */
export function resolveKeys(keys: ResponseTimeKeys, roles: Roles, generator: Generator): Keys {
  const { design, experiment, conventions, floor } = generator;
  const parameters = design.parameters.filter(({ name }) => name !== SHARE);
  const { factors, bounds, contaminant } = keys;
  return {
    columns: roles,
    rtUnit: keys.rtUnit ?? 's',
    responses: experiment.response.levels,
    ...(factors && { factors }),
    parameters: Object.fromEntries(parameters.map(({ spellings, rule }) => [spellings[0], rule])),
    links: Object.fromEntries(parameters.map(({ spellings, link }) => [spellings[0], link])),
    ...(bounds && { bounds }),
    ...conventions,
    floor,
    ...(contaminant && { contaminant }),
  };
}

/** One row for each combination of the formulas' factors. */
export function describeCells({ design, experiment }: Generator): Keys[] {
  const { subject, rt } = experiment;
  const factors = design.variables.filter(({ codes }) => codes) as (Factor & { name: string })[];
  const accuracy = accuracyOf(experiment);
  const { codes, examples } = combine(factors, rt.length);
  return rowsByCode(codes, examples.length).map((rows) => ({
    cell: cellLabel(factors, rows[0]),
    subjects: new Set(rows.map((row) => subject.codes[row])).size,
    trials: rows.length,
    ...(accuracy && { accuracy: rows.filter((row) => accuracy[row]).length / rows.length }),
    medianTime: quantile(sortedValues(rt, rows), 0.5),
  }));
}

export const cellLabel = (factors: (Factor & { name: string })[], row: number): string =>
  factors.map(({ name, levels, codes }) => `${name} ${levels[codes[row]]}`).join(', ') ||
  'all trials';
