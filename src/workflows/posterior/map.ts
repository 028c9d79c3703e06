/** A map from our names to another sampler's, checked against the model. */
import { z } from 'zod';
import { quote, suggest } from '../../data/names.js';
import { InputError } from '../../errors.js';
import { readModelFile } from '../../model-file/file.js';
import { parseKeys } from '../../model-file/keys.js';
import type { Model } from '../../model-file/model.js';

const scale = z.enum(['natural', 'log', 'logit', 'probit', 'variance', 'precision', 'cholesky']);
const entry = z.union([z.string(), z.strictObject({ from: z.string(), scale: scale.optional() })]);
const names = z.array(z.coerce.string()).optional();
const schema = z.object({ order: names, subjects: names }).catchall(entry);

export type ColumnScale = z.output<typeof scale>;

export interface Origin {
  /** A column, or the name of a vector or matrix. */
  from: string;
  /** Missing if it is ours. */
  scale?: ColumnScale;
}

export interface PosteriorMap {
  /** The order of the sampler's vectors, and of its subjects. */
  order?: string[];
  subjects: string[];
  /** By one of our names, by the part of them before the first dot, or `covariance`. */
  origins: Map<string, Origin>;
}

export const prefixOf = (name: string): string => name.split('.', 1)[0];
export const suffixOf = (name: string): string => name.slice(name.indexOf('.') + 1);

function scalesFor(key: string): ColumnScale[] {
  if (key === 'covariance') return ['precision', 'cholesky'];
  if (key === 'cor') return ['cholesky'];
  if (prefixOf(key) === 'cor') return [];
  if (prefixOf(key) === 'sd') return ['log', 'variance', 'precision'];
  if (['mu', 'alpha'].includes(prefixOf(key))) return ['natural', 'log', 'logit', 'probit'];
  return scale.options.filter((option) => option !== 'cholesky');
}

function checkNames(given: string[], valid: string[], place: string): void {
  given.forEach((name, i) => {
    if (given.indexOf(name) < i) throw new InputError(`${place} has ${quote(name)} twice.`);
    if (valid.includes(name)) return;
    throw new InputError(
      `${place} has ${quote(name)}, which the model lacks. ${suggest(name, valid)}`,
    );
  });
}

/** `wanted` are the names of θ that draws must have. */
export async function readMap(
  given: string | Record<string, unknown>,
  model: Model,
  wanted: string[],
): Promise<PosteriorMap> {
  const label = typeof given === 'string' ? given : 'the posterior map';
  const keys = typeof given === 'string' ? await readModelFile(given) : given;
  const { order, subjects = model.subjects, ...entries } = parseKeys(schema, keys, label);
  const groups = [...new Set(wanted.map(prefixOf))];
  if (groups.includes('sd')) groups.push('covariance');
  if (model.problem.kind === 'hierarchy') groups.push('alpha');
  checkNames(Object.keys(entries), [...groups, ...wanted], label);
  checkNames(order ?? [], [...new Set(wanted.map(suffixOf))], `${label}: order`);
  if (subjects !== model.subjects) checkNames(subjects, model.subjects, `${label}: subjects`);

  const origins = new Map<string, Origin>();
  for (const [key, value] of Object.entries(entries)) {
    const origin: Origin = typeof value === 'string' ? { from: value } : value;
    const valid = scalesFor(key);
    if (origin.scale && !valid.includes(origin.scale)) {
      const advice = valid.length
        ? `Leave it out, or give ${valid.join(' or ')}.`
        : 'Leave it out.';
      throw new InputError(`${label}: ${key} cannot have the scale ${origin.scale}. ${advice}`);
    }
    origins.set(key, origin);
  }
  return { order, subjects, origins };
}
