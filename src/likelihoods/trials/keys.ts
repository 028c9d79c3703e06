import { z } from 'zod';
import type { TrialFamily } from '../families/family.js';
import { groupKeys, linkKey } from '../../populations/normal/group.js';
import { commonKeys, keyed, level } from '../../model-file/keys.js';

/** A constant or a formula. */
const rule = z.union([z.number(), z.string()]);
const parameterRule = z.union([rule, z.strictObject({ correct: rule, error: rule })]);
export type ParameterRule = z.output<typeof parameterRule>;

const column = z.coerce.string();

export const spellingsOf = (family: TrialFamily, name: string): string[] => [
  name,
  ...(family.parameters[name].aliases ?? []),
];

/** The keys of a model file for this family. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type
export function responseTimeKeys(family: TrialFamily) {
  const names = Object.keys(family.parameters).flatMap((name) => spellingsOf(family, name));
  const conventions = Object.entries(family.conventions ?? {}).map(([key, values]) => [
    key,
    z.enum(values).optional(),
  ]);
  return z.strictObject({
    ...commonKeys,
    columns: keyed(
      ['subject', 'rt', 'response', 'stimulus', ...(family.columns ?? [])],
      column,
    ).optional(),
    rtUnit: z.enum(['s', 'ms']).optional(),
    responses: z.array(level).min(2).optional(),
    parameters: keyed(names, parameterRule),
    links: keyed(names, linkKey).optional(),
    bounds: keyed(
      names,
      z.strictObject({ min: z.number().optional(), max: z.number().optional() }),
    ).optional(),
    floor: z.number().min(0).lt(1).optional(),
    contaminant: z
      .strictObject({
        share: z.union([z.number().min(0).lt(1), z.string()]),
        range: z.array(z.number().min(0)).length(2),
      })
      .optional(),
    ...groupKeys,
    ...(Object.fromEntries(conventions) as Record<never, never>),
  });
}

export type ResponseTimeKeys = z.output<ReturnType<typeof responseTimeKeys>>;
