import { z } from 'zod';
import { InputError } from '../../errors.js';
import type { TrialFamily } from '../families/family.js';
import { linkKey } from '../../populations/normal/group.js';
import { callable, parseKeys } from '../../model-file/keys.js';
import { hasState, responseTimeKeys, yieldingKeys } from '../trials/keys.js';
import type { ModelSource } from '../../model-file/source.js';

/** It must be fit to stand before the brackets of an effect's name. */
export const parameterName = z
  .string()
  .regex(/^\p{L}[\p{L}\p{N}_]*$/u, 'must start with a letter and hold only letters, digits and _.');

const schema = z.looseObject({
  name: z.string(),
  kind: z.enum(['race', 'boundaries', 'choice']),
  parameters: z.record(
    parameterName,
    z.strictObject({
      link: linkKey.optional(),
      constant: z.number().optional(),
      aliases: z.array(parameterName).optional(),
      insteadOf: z.string().optional(),
      per: z.enum(['accumulator', 'trial']).optional(),
      onset: z.boolean().optional(),
    }),
  ),
  conventions: z.record(z.string(), z.array(z.string()).min(1)).optional(),
  columns: z.array(z.string()).optional(),
  optional: z.array(z.string()).optional(),
  delays: z.array(z.string()).optional(),
  omissions: z.boolean().optional(),
  logSurvivor: callable.optional(),
  logWithheld: callable.optional(),
  simulate: callable.optional(),
  start: callable.optional(),
  improper: callable.optional(),
  passable: callable.optional(),
});

const stateSchema = z.looseObject({
  state: z.record(z.string(), z.union([z.number(), z.string()])),
  update: callable,
});

function checkState(family: TrialFamily, place: string): void {
  const { state } = parseKeys(stateSchema, family, place);
  for (const [name, first] of Object.entries(state)) {
    if (typeof first === 'number') continue;
    const { per = family.kind === 'race' ? 'accumulator' : 'trial' } =
      family.parameters[first] ?? {};
    if (first in family.parameters && per === 'trial') continue;
    throw new InputError(
      `${place}: state.${name} must be a number, or name a parameter of which a trial has one.`,
    );
  }
}

/** A user's trial family, checked, since plain JavaScript has no compiler to do it. */
export function ownFamily({ definition, family: path, label }: ModelSource): TrialFamily {
  const place = path ?? `${label}: family`;
  parseKeys(schema, definition, place);
  const family = definition as unknown as TrialFamily;
  const { parameters, conventions = {}, columns = [] } = family;
  const { shape } = responseTimeKeys({ ...family, conventions: {} });
  const taken = [
    ...Object.keys(conventions).filter((key) => key in shape && !(key in yieldingKeys)),
    ...columns.filter((name) => ['subject', 'rt', 'response'].includes(name)),
  ];
  if (taken.length)
    throw new InputError(`${place}: the name ${taken[0]} is taken. Choose another.`);
  for (const [name, { insteadOf }] of Object.entries(parameters)) {
    if (insteadOf === undefined || (insteadOf in parameters && insteadOf !== name)) continue;
    throw new InputError(`${place}: parameters.${name}.insteadOf must name another parameter.`);
  }
  for (const key of ['optional', 'delays'] as const) {
    const stray = family[key]?.find((name) => !columns.includes(name));
    if (stray)
      throw new InputError(`${place}: ${key} names ${stray}, so columns must list it too.`);
  }
  if (family.omissions && !family.logSurvivor) {
    throw new InputError(`${place}: omissions need a logSurvivor function.`);
  }
  if (hasState(family)) checkState(family, place);
  return family;
}
