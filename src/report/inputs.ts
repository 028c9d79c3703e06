/** Reads whatever a report can show. */

import { z } from 'zod';
import { InputError } from '../errors.js';
import { exists } from '../node/files.js';
import { dirname, resolve } from '../node/paths.js';
import type { BenchResult } from '../workflows/bench/result.js';
import { benchSchema } from '../workflows/bench/schema.js';
import type { Comparison } from '../workflows/compare.js';
import type { Influence } from '../workflows/influence/summary.js';
import type { Prediction } from '../workflows/predict/summary.js';
import type { Recovery } from '../workflows/recover/summary.js';
import { readResult, readVersioned } from '../workflows/result/file.js';
import type { Result } from '../workflows/result/result.js';
import { resultSchema } from '../workflows/result/schema.js';
import {
  comparisonSchema,
  influenceSchema,
  predictionSchema,
  recoverySchema,
  sensitivitySchema,
  sweepSchema,
} from '../workflows/schemas/summaries.js';
import type { Sensitivity } from '../workflows/sensitivity/summary.js';
import type { Sweep } from '../workflows/sweep/summary.js';

export type Reportable =
  Result | Comparison | Sweep | Sensitivity | Prediction | Recovery | Influence | BenchResult;

const schema = z.discriminatedUnion('kind', [
  resultSchema,
  comparisonSchema,
  sweepSchema,
  sensitivitySchema,
  predictionSchema,
  recoverySchema,
  influenceSchema,
  benchSchema,
]);

const ADVICE =
  'A report shows what is2 estimate, compare, sweep, sensitivity, predict, recover, influence and bench store.';

export function readInput(input: Reportable | string, position: number): Reportable {
  if (typeof input === 'string') return readVersioned(input, schema, ADVICE);
  const parsed = schema.safeParse(input);
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  throw new InputError(
    `Input ${position + 1} is not a valid result: at ${path.join('.') || 'its top'}, ${message}. ${ADVICE}`,
  );
}

/** The full result of a sweep's best model, if it still lies where the summary says. */
export function bestOfSweep({ models: [best] }: Sweep, summaryFile: string): Result | undefined {
  const file = best.file && resolve(dirname(summaryFile), best.file);
  if (!file || !exists(file)) return undefined;
  const result = readResult(file);
  // A later sweep may have replaced it.
  return result.logMarginalLikelihood === best.logMarginalLikelihood ? result : undefined;
}
