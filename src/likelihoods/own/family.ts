import { z } from 'zod';
import { InputError } from '../../errors.js';
import type { TrialFamily } from '../families/family.js';
import { linkKey } from '../../populations/normal/group.js';
import { callable, parseKeys } from '../../model-file/keys.js';
import { responseTimeKeys } from '../trials/keys.js';
import type { ModelSource } from '../../model-file/source.js';

/** It must be fit to stand before the brackets of an effect's name. */
export const parameterName = z
  .string()
  .regex(/^\p{L}[\p{L}\p{N}_]*$/u, 'must start with a letter and hold only letters, digits and _.');

const schema = z.looseObject({
  name: z.string(),
  kind: z.enum(['race', 'boundaries']),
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
  simulate: callable.optional(),
  start: callable.optional(),
  improper: callable.optional(),
  passable: callable.optional(),
});

/** A user's trial family, checked, since plain JavaScript has no compiler to do it. */
export function ownFamily({ definition, family: path, label }: ModelSource): TrialFamily {
  const place = path ?? `${label}: family`;
  parseKeys(schema, definition, place);
  const family = definition as unknown as TrialFamily;
  const { parameters, conventions = {}, columns = [] } = family;
  const { shape } = responseTimeKeys({ ...family, conventions: {} });
  const taken = [
    ...Object.keys(conventions).filter((key) => key in shape),
    ...columns.filter((name) => ['subject', 'rt', 'response'].includes(name)),
  ];
  if (taken.length)
    throw new InputError(`${place}: the name ${taken[0]} is taken. Choose another.`);
  for (const [name, { insteadOf }] of Object.entries(parameters)) {
    if (insteadOf === undefined || (insteadOf in parameters && insteadOf !== name)) continue;
    throw new InputError(`${place}: parameters.${name}.insteadOf must name another parameter.`);
  }
  return family;
}
