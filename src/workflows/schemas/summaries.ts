/** What stored comparisons, sweeps and other analyses must hold. */

import { z } from 'zod';
import type { Comparison } from '../compare.js';
import type { Influence } from '../influence/summary.js';
import type { Recovery } from '../recover/summary.js';
import type { Prediction } from '../predict/summary.js';
import { evidenceSchema, resultSchema } from '../result/schema.js';
import type { Sensitivity } from '../sensitivity/summary.js';
import type { Sweep } from '../sweep/summary.js';

const { verdict, warnings, data, standardError: spread } = evidenceSchema.shape;
const probability = z.number().min(0).max(1);
const choices = z.record(z.string(), z.string());
const summary = z.object({ formatVersion: z.literal(1), verdict, warnings, data });

const rankedModel = evidenceSchema.omit({ warnings: true, data: true, subjects: true }).extend({
  logBayesFactor: z.number().max(0),
  logBayesFactorStandardError: spread,
  probability,
  probabilityStandardError: spread,
});

const frequencies = z
  .array(
    z.object({
      name: z.string(),
      expected: probability,
      exceedance: probability,
      protectedExceedance: probability,
    }),
  )
  .optional();

export const comparisonSchema = summary.extend({
  kind: z.literal('comparison'),
  models: z.array(rankedModel).min(1),
  frequencies,
}) satisfies z.ZodType<Comparison>;

const sweptModel = rankedModel.extend({
  choices,
  file: z.string().nullable(),
  reused: z.boolean(),
  extended: z.boolean(),
});

const inclusion = z.object({
  effect: z.string(),
  key: z.string(),
  priorProbability: probability,
  probability,
  logBayesFactor: z.number().nullable(),
  standardError: spread.nullable(),
  verdict,
});

const averagedParameter = resultSchema.shape.posterior.valueType
  .pick({ scale: true, mean: true, sd: true, standardError: true, q05: true, q95: true })
  .extend({ probability });

export const sweepSchema = summary.extend({
  kind: z.literal('sweep'),
  name: z.string(),
  dimensions: z.array(z.object({ key: z.string(), alternatives: z.array(z.string()) })),
  models: z.array(sweptModel).min(1),
  frequencies,
  failed: z.array(z.object({ name: z.string(), choices, reason: z.string() })),
  inclusion: z.array(inclusion),
  parameters: z.record(z.string(), averagedParameter),
  run: resultSchema.shape.run.pick({
    seed: true,
    targetSe: true,
    trialEvaluations: true,
    seconds: true,
  }),
  versions: z.object({ isSquared: z.string() }),
}) satisfies z.ZodType<Sweep>;

const scaledModel = rankedModel.extend({
  source: z.enum(['stored', 'reweighted', 'new run']),
  change: z.number(),
  changeStandardError: spread,
  reweighting: z
    .object({
      paretoK: z.number().nullable(),
      effectiveSampleSize: spread,
      refusal: z.string().nullable(),
    })
    .nullable(),
});

export const sensitivitySchema = summary.extend({
  kind: z.literal('sensitivity'),
  priors: z.enum(['all', 'means', 'spreads']),
  scales: z.array(z.object({ factor: z.number().positive(), models: z.array(scaledModel).min(1) })),
}) satisfies z.ZodType<Sensitivity>;

const numbers = z.array(z.number());
const count = z.number().int().nonnegative();
const setName = z.object({ model: z.string(), set: count });

export const recoverySchema = summary.extend({
  kind: z.literal('recovery'),
  source: z.enum(['prior', 'parameters']),
  models: z.array(z.object({ name: z.string(), sets: count })).min(1),
  confusion: z.array(z.array(probability)),
  calibration: z
    .object({ mean: probability, expected: probability, standardError: spread })
    .nullable(),
  parameters: z.array(
    z.object({
      model: z.string(),
      name: z.string(),
      truths: numbers,
      medians: numbers,
      ranks: z.array(probability),
      coverage: probability,
    }),
  ),
  sets: z.array(
    setName.extend({ logMarginalLikelihoods: numbers, standardErrors: numbers, verdict }),
  ),
  failed: z.array(setName.extend({ reason: z.string() })),
}) satisfies z.ZodType<Recovery>;

const logFactor = { logBayesFactor: z.number(), standardError: spread };

export const influenceSchema = summary.extend({
  kind: z.literal('influence'),
  models: z.array(z.string()).length(2),
  ...logFactor,
  subjects: z
    .array(
      z.object({
        subject: z.string(),
        ...logFactor,
        reliable: z.boolean(),
        sources: z.array(z.enum(['reweighted', 'new run', 'subtracted'])),
      }),
    )
    .min(1),
}) satisfies z.ZodType<Influence>;

const interval = z.object({ mean: z.number(), q05: z.number(), q95: z.number() });
const shares = z
  .array(
    interval.extend({
      alternative: z.string(),
      before: interval.optional(),
      change: interval.optional(),
      observed: probability.optional(),
    }),
  )
  .min(1);

export const predictionSchema = summary.omit({ data: true }).extend({
  kind: z.literal('prediction'),
  models: z.array(z.object({ name: z.string(), probability })).min(1),
  tasks: spread,
  changes: z.array(z.string()),
  for: z.array(z.string()),
  shares,
  by: z
    .object({
      column: z.string(),
      levels: z.array(z.object({ level: z.string(), tasks: spread, shares })),
    })
    .optional(),
  elasticities: z.array(
    interval.extend({ attribute: z.string(), of: z.string(), alternative: z.string() }),
  ),
}) satisfies z.ZodType<Prediction>;
