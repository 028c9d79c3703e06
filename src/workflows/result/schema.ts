/** What a stored result must hold. Loaded only to read one. */

import { z } from 'zod';
import type { Evidence, Result } from './result.js';

const count = z.number().int().nonnegative();
const spread = z.number().nonnegative();
const scale = z.enum(['log', 'identity', 'probit', 'natural']);
const settings = z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]));
const interval = { q05: z.number(), q95: z.number() };
const quantiles = z.object({ ...interval, q25: z.number(), q50: z.number(), q75: z.number() });
const estimate = { logMarginalLikelihood: z.number(), standardError: spread };
const data = z.object({
  subjects: count,
  trials: count,
  fingerprint: z.string(),
  equivalents: z.array(z.string()).optional(),
});

export const evidenceSchema = z.object({
  name: z.string(),
  ...estimate,
  verdict: z.enum(['reliable', 'doubtful', 'unreliable']),
  warnings: z.array(z.string()),
  data,
  subjects: z.array(z.object({ subject: z.string(), ...estimate })).optional(),
}) satisfies z.ZodType<Evidence>;

const diagnostics = z.object({
  paretoK: z.number().nullable(),
  tailError: spread.optional(),
  effectiveSampleSize: spread,
  logLikelihoodVariance: z.number().nullable(),
  blocks: count,
  largestBlockShare: spread,
  bootstrapStandardError: spread,
  bootstrapBias: z.number(),
  crossCheck: z
    .object({ ...estimate, agrees: z.boolean(), effort: z.enum(['light', 'full']) })
    .nullable(),
  approximation: z.object({ error: z.number(), standardError: spread }).nullable(),
});

const run = z.object({
  seed: count,
  device: z.enum(['reference', 'cpu', 'tfjs', 'tensorflow', 'cuda', 'webgpu']),
  hardware: z.string(),
  gpu: z.boolean(),
  precision: z.enum(['float32', 'float64']),
  threads: count,
  method: z.enum(['auto', 'paper']),
  draws: count,
  resumedDraws: count,
  trialEvaluations: spread,
  seconds: spread,
  targetSe: spread.nullable(),
  targetMet: z.boolean().nullable(),
  stoppedBy: z.enum(['target', 'draws', 'time', 'limit']),
  tuning: settings,
  details: settings,
});

const moments = { scale, mean: z.number(), sd: spread };

export const resultSchema = evidenceSchema.extend({
  formatVersion: z.literal(1),
  kind: z.literal('estimate'),
  family: z.string(),
  diagnostics,
  data: data.extend({ dropped: count }),
  posterior: z.record(
    z.string(),
    quantiles.extend({
      ...moments,
      standardError: spread,
      q05StandardError: spread,
      q95StandardError: spread,
      sdStandardError: spread.optional(),
      q50StandardError: spread.optional(),
      heavyTailed: z.boolean().optional(),
    }),
  ),
  run,
  model: z.record(z.string(), z.unknown()),
  digest: z.string(),
  versions: z.object({ isSquared: z.string(), node: z.string(), platform: z.string() }),
  prior: z.record(z.string(), quantiles),
  effects: z.array(z.object({ subject: z.string(), effect: z.string(), ...moments, ...interval })),
  fit: z.array(
    z.object({
      cell: z.string(),
      outcome: z.string(),
      statistic: z.string(),
      at: z.object({ name: z.string(), value: z.number() }).optional(),
      observed: z.number(),
      predicted: z.object({ mean: z.number(), ...interval }),
    }),
  ),
  goodnessOfFit: z
    .object({
      logLikelihood: z.number(),
      standardError: spread,
      nullLogLikelihood: z.number(),
      rhoSquared: z.number(),
    })
    .optional(),
  populations: z
    .array(
      z.object({
        name: z.string(),
        points: z.array(z.object({ share: spread, value: z.number() })),
      }),
    )
    .optional(),
  curves: z.object({
    running: z.array(z.object({ draws: count, ...estimate })),
    tail: z.array(z.object({ exceedance: spread, weight: spread, fitted: spread })),
  }),
  draws: z
    .object({
      count,
      parameters: z.array(z.string()),
      values: z.string(),
      weights: z.string(),
      blocks: z.string(),
    })
    .optional(),
}) satisfies z.ZodType<Result>;
