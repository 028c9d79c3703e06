/** The keys of a choice model's file. */
import { z } from 'zod';
import { commonKeys, level, normalPrior, positive } from '../../model-file/keys.js';
import { DISTRIBUTIONS } from './problem.js';

const column = z.coerce.string();
const terms = z.union([z.string(), z.array(z.string())]).transform((list) => [list].flat());
/** One column in the long layout, and one for each alternative in the wide one. */
const byAlternative = z.union([z.string(), z.record(z.string(), z.string())]);
/** One number for all, or one for each coefficient that is named. */
const scale = z.union([positive, z.record(z.string(), positive)]);

export const choiceKeys = z.strictObject({
  ...commonKeys,
  layout: z.enum(['long', 'wide', 'binary']).default('long'),
  columns: z
    .strictObject({
      subject: column.optional(),
      task: column.optional(),
      alternative: column.optional(),
      chosen: column.optional(),
      rank: byAlternative.optional(),
      best: column.optional(),
      worst: column.optional(),
      available: byAlternative.optional(),
    })
    .default({}),
  alternatives: z.array(level).min(2).optional(),
  attributes: z.record(z.string(), z.record(z.string(), z.string())).optional(),
  random: terms.default([]),
  fixed: terms.default([]),
  unscaled: terms.default([]),
  constants: z.strictObject({ reference: level }).optional(),
  reference: z.record(z.string(), level).default({}),
  distributions: z.record(z.string(), z.enum(DISTRIBUTIONS)).default({}),
  values: z.record(z.string(), z.number()).default({}),
  groups: z.record(z.string(), z.string()).default({}),
  classes: z.number().int().min(1).max(8).optional(),
  common: terms.default([]),
  membership: z.string().optional(),
  nests: z.record(z.string(), z.array(level).min(2)).default({}),
  errorComponents: z.record(z.string(), z.array(level).min(1)).default({}),
  scale: z.string().optional(),
  quantities: z.record(z.string(), z.coerce.string()).default({}),
  correlated: z.boolean().default(false),
  tau: z.number().min(0).optional(),
  gamma: z.number().min(0).max(1).optional(),
  wtp: z.strictObject({ price: z.string() }).optional(),
  priors: z
    .strictObject({
      beta: z.record(z.string(), normalPrior).optional(),
      sd: z.strictObject({ scale: scale.optional() }).optional(),
      covariance: z.strictObject({ df: positive.optional(), scale: scale.optional() }).optional(),
      tau: z.strictObject({ scale: positive.optional() }).optional(),
    })
    .default({}),
});

export type ChoiceKeys = z.output<typeof choiceKeys>;
