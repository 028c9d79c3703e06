import { InputError } from '../../errors.js';
import { toNatural } from './links.js';
import type { GroupPrior } from './prior.js';
import type { HierarchyProblem, SubjectLogLikelihood } from './problem.js';

async function load(path: string): Promise<SubjectLogLikelihood> {
  const definition = await (await import('../../node/module.js')).loadModule(path);
  return (definition.logLikelihood as SubjectLogLikelihood).bind(definition);
}

export function naturalEffects(prior: GroupPrior, effects: Float64Array): Record<string, number> {
  const natural: Record<string, number> = {};
  prior.effects.forEach(({ name, link }, d) => (natural[name] = toNatural(link, effects[d])));
  return natural;
}

/** A user's function as this thread can call it, with the effects on their link scale. */
export async function subjectLogLikelihood(
  problem: HierarchyProblem,
): Promise<(subject: number, effects: Float64Array) => number> {
  const { likelihood, prior, subjects } = problem;
  if (likelihood.kind !== 'function') throw new TypeError('A traced density runs on a device.');
  const { source, data } = likelihood;
  const logLikelihood = typeof source === 'string' ? await load(source) : source;
  const owner = typeof source === 'string' ? `${source}: logLikelihood` : 'logLikelihood';
  return (subject, effects) => {
    problem.checkTime?.();
    const natural = naturalEffects(prior, effects);
    let fault: string;
    try {
      const value: unknown = logLikelihood(data[subject], natural);
      if (typeof value === 'number' && value < Infinity) return value;
      fault = `gave ${String(value)}. It must give a number, or -Infinity for a likelihood of zero`;
    } catch (error) {
      fault = `threw ${String(error)}`;
    }
    const values = Object.entries(natural).map(([name, value]) => `${name} = ${value}`);
    throw new InputError(
      `${owner}, for subject ${subjects[subject]} at ${values.join(', ')}, ${fault}.`,
    );
  };
}
