/** What a stored benchmark must hold. */

import { z } from 'zod';
import { resultSchema } from '../result/schema.js';
import type { BenchResult } from './result.js';

const amount = z.number().nonnegative();
const speedUp = amount.nullable();
const { device: name, hardware, gpu, precision } = resultSchema.shape.run.shape;

const timeToTarget = z.object({
  seconds: amount,
  logMarginalLikelihood: z.number(),
  standardError: amount,
  targetMet: z.boolean(),
  speedUp,
});
const traffic = z.object({
  roundTrips: amount,
  bytesSent: amount,
  bytesRead: amount,
  dispatches: z.array(amount),
});
const messages = z.array(z.string()).optional();

const device = z.object({
  name,
  hardware,
  gpu,
  precision,
  openSeconds: amount,
  throughput: z.array(
    z.object({ size: z.string(), compileSeconds: amount, trialsPerSecond: amount, speedUp }),
  ),
  estimate: timeToTarget.nullable(),
  peakMemoryBytes: amount,
  peakDeviceBytes: amount.nullable(),
  error: amount,
  agrees: z.boolean(),
  checks: z.array(z.object({ name: z.string(), error: amount, passed: z.boolean() })).optional(),
  jobs: z
    .array(
      timeToTarget.extend({
        name: z.string(),
        agrees: z.boolean().nullable(),
        traffic: traffic.nullable(),
      }),
    )
    .optional(),
  failures: z.array(z.object({ stage: z.string(), reason: z.string() })).optional(),
  messages,
});

export const benchSchema = z.object({
  formatVersion: z.literal(1),
  kind: z.literal('bench'),
  machine: z.object({
    processor: z.string(),
    threads: amount,
    platform: z.string(),
    node: z.string(),
  }),
  sizes: z.array(
    z.object({ name: z.string(), subjects: amount, trials: amount, particles: amount }),
  ),
  targetError: amount,
  devices: z.array(device),
  unavailable: z.array(
    z.object({ name, reason: z.string(), failed: z.boolean().optional(), messages }),
  ),
}) satisfies z.ZodType<BenchResult>;
