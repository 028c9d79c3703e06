/** A response-time model spelt out for results and for `is2 check`. */
import { quantile, rowsByCode } from '../../data/order.js';
import type { Keys } from '../../model-file/file.js';
import type { ResponseTimeKeys } from './keys.js';
import { type Roles, timesOf } from './observations.js';
import { SHARE } from './parameters.js';
import type { Generator } from './generator.js';
import { cellFactor, type NamedFactor } from './variables.js';
import { accuracyOf } from './warnings.js';

/** The keys of the likelihood, with every default filled in. */
export function resolveKeys(keys: ResponseTimeKeys, roles: Roles, generator: Generator): Keys {
  const { design, experiment, conventions, floor } = generator;
  const parameters = design.parameters.filter(({ name }) => name !== SHARE);
  const { factors, bounds, contaminant, deadline, window, withheld, learning, sequence, split } =
    keys;
  return {
    columns: roles,
    ...(generator.family.kind !== 'choice' && { rtUnit: keys.rtUnit ?? 's' }),
    responses: experiment.response.levels,
    ...(factors && { factors }),
    parameters: Object.fromEntries(parameters.map(({ spellings, rule }) => [spellings[0], rule])),
    links: Object.fromEntries(parameters.map(({ spellings, link }) => [spellings[0], link])),
    ...(bounds && { bounds }),
    ...conventions,
    floor,
    ...(contaminant && { contaminant }),
    ...(deadline !== undefined && { deadline }),
    ...(window && { window }),
    ...(withheld !== undefined && { withheld }),
    ...(learning && { learning: { ...learning, initial: generator.learning!.initial } }),
    ...(sequence && { sequence }),
    ...(split && { split }),
  };
}

/**
 * The resolved model as its digest covers it. `split` changes only the predictions, and the diffusion
 * model without variability in its start or non-decision time keeps the digest that stored runs have.
 */
export function digestedKeys(resolved: Keys, family: string | undefined): Keys {
  const parameters = resolved.parameters as Keys;
  const absent = ['sz', 'st0'].filter((name) => family === 'ddm' && parameters[name] === 0);
  const without = (keys: unknown): Keys =>
    Object.fromEntries(Object.entries(keys as Keys).filter(([name]) => !absent.includes(name)));
  const split = Array.isArray(resolved.split) ? undefined : resolved.split;
  return { ...resolved, parameters: without(parameters), links: without(resolved.links), split };
}

/** One row for each combination of the formulas' factors. */
export function describeCells({ design, experiment }: Generator): Keys[] {
  const { subject, rt, scored, answered } = experiment;
  const cells = cellFactor(
    design.variables.filter(({ codes }) => codes) as NamedFactor[],
    rt.length,
  );
  const accuracy = accuracyOf(experiment);
  const [timed, omits] = [rt.some((time) => time > 0), answered.includes(0)];
  return rowsByCode(cells.codes, cells.levels.length).map((all, cell) => {
    const rows = all.filter((row) => scored[row]);
    const responses = rows.filter((row) => answered[row]);
    return {
      cell: cells.levels[cell],
      subjects: new Set(rows.map((row) => subject.codes[row])).size,
      trials: rows.length,
      ...(omits && { omissions: rows.length - responses.length }),
      ...(accuracy && {
        accuracy: responses.filter((row) => accuracy[row]).length / responses.length,
      }),
      ...(timed && { medianTime: quantile(timesOf(experiment, rows), 0.5) }),
    };
  });
}
