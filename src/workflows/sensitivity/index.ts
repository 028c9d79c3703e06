import { InputError } from '../../errors.js';
import { logBayesFactor, type Uncertain } from '../../diagnostics/comparison.js';
import { reweight, type Reweighted } from '../../diagnostics/reweight.js';
import { verdictOf } from '../../diagnostics/verdict.js';
import { loadModel, type LoadOptions } from '../../model-file/load.js';
import type { Model } from '../../model-file/model.js';
import { compare, distinctNames } from '../compare.js';
import { estimate } from '../estimate/index.js';
import { settingsOf } from '../estimate/options.js';
import { weightedDraws } from '../result/draws.js';
import { readResult } from '../result/file.js';
import { reloadModel } from '../result/reload.js';
import { type Evidence, FORMAT_VERSION, type Result } from '../result/result.js';
import { demandPriors, scalePriors } from './priors.js';
import type { ScaledModel, ScaledPriors, Sensitivity } from './summary.js';
import type { ManyRunsOptions } from '../sweep/options.js';
import { seedFor } from '../sweep/store.js';

export interface SensitivityOptions extends ManyRunsOptions, Pick<LoadOptions, 'data'> {
  /** Each multiplies the width of the priors. The default is 0.5 and 2. */
  factors?: number[];
  /** Which priors. The default is `all`. */
  priors?: ScaledPriors;
  /** True makes a new run even where reweighting would do. */
  rerun?: boolean;
  /** The seconds that each new run may take. */
  maxTime?: number;
}

type Scaled = Evidence & Pick<ScaledModel, 'source' | 'reweighting'> & { change: Uncertain };

const NO_CHANGE = { value: 0, standardError: 0 };

function checkedFactors({ factors = [0.5, 2], priors = 'all' }: SensitivityOptions): number[] {
  if (!['all', 'means', 'spreads'].includes(priors)) {
    throw new InputError(`--priors must be all, means or spreads, but is "${priors}".`);
  }
  const sound =
    Array.isArray(factors) && factors.every((x) => typeof x === 'number' && x >= 1e-3 && x <= 1e3);
  if (sound && factors.some((factor) => factor !== 1))
    return [...new Set([1, ...factors])].sort((a, b) => a - b);
  throw new InputError(
    '--factors must be numbers from 0.001 to 1000, not all of them 1, such as 0.5,2.',
  );
}

function reweighted(result: Result, model: Model, scaled: Model, targetSe: number): Reweighted {
  const draws = weightedDraws(result);
  const width = draws.parameters.length;
  const logRatios = draws.weights.map((_, i) => {
    const values = draws.values.subarray(i * width, (i + 1) * width);
    return scaled.logPrior(values) - model.logPrior(values);
  });
  // Rounding to float32 can leave a nearly singular Σ outside the prior's support.
  const lost = draws.weights.reduce(
    (sum, weight, i) => sum + (Number.isNaN(logRatios[i]) ? weight : 0),
    0,
  );
  const attempt = reweight(
    result,
    draws,
    logRatios.map((logRatio) => (Number.isNaN(logRatio) ? -Infinity : logRatio)),
  );
  const error = attempt.change.standardError;
  const refusal =
    (result.verdict === 'unreliable' && 'the stored result is unreliable') ||
    (lost > error / 10 && 'some stored draws lie on the edge of the prior') ||
    attempt.refusal ||
    (error > targetSe && `the change has an error of ${error.toPrecision(2)}, over the target`);
  return { ...attempt, refusal: refusal || null };
}

async function underFactor(
  result: Result,
  model: Model,
  factor: number,
  options: SensitivityOptions,
): Promise<Scaled> {
  const stored = { ...result, source: 'stored', reweighting: null, change: NO_CHANGE } as const;
  if (factor === 1) return stored;
  const { seed, targetSe } = settingsOf(options);
  const scaled = await loadModel(scalePriors(result.model, factor, options.priors ?? 'all'), {
    data: options.data,
  });
  // A model without spreads is the same under any prior for them.
  if (scaled.digest === model.digest) return stored;
  let reweighting: Scaled['reweighting'] = null;
  if (result.draws && !options.rerun) {
    const { paretoK, effectiveSampleSize, refusal, ...attempt } = reweighted(
      result,
      model,
      scaled,
      targetSe,
    );
    reweighting = { paretoK, effectiveSampleSize, refusal };
    if (!refusal) return { ...result, ...attempt, source: 'reweighted', reweighting };
  }
  const stage = `A new run of ${result.name} with priors × ${factor}`;
  const fresh = await estimate(scaled, {
    ...options,
    data: undefined,
    out: undefined,
    seed: seedFor(seed, scaled),
    neighbour: result,
    onProgress: ({ done, total }) => options.onProgress?.({ stage, done, total }),
  });
  return {
    ...fresh,
    name: result.name,
    source: 'new run',
    reweighting,
    change: logBayesFactor(fresh, result),
  };
}

function warningsOf(
  results: Result[],
  factors: number[],
  table: Scaled[][],
  scales: Sensitivity['scales'],
): string[] {
  const best = scales[factors.indexOf(1)].models[0].name;
  return [
    ...scales.flatMap(({ factor, models: [first] }) =>
      first.name === best
        ? []
        : `With priors × ${factor} the best model is ${first.name}, not ${best}. The conclusion depends on the priors, so report both.`,
    ),
    ...results.flatMap(({ name, warnings }, k) => [
      ...warnings.map((warning) => `${name}: ${warning}`),
      ...factors.flatMap((factor, f) =>
        table[f][k].warnings
          .filter((warning) => !warnings.includes(warning))
          .map((warning) => `${name} with priors × ${factor}: ${warning}`),
      ),
    ]),
  ];
}

/** The evidence and Bayes factors of results, or of their files, under wider and narrower priors. */
export async function sensitivity(
  inputs: (Result | string)[],
  options: SensitivityOptions = {},
): Promise<Sensitivity> {
  const factors = checkedFactors(options);
  settingsOf(options);
  const given = inputs.map((input) => (typeof input === 'string' ? readResult(input) : input));
  const names = distinctNames(given, inputs);
  const results = given.map((result, k) => ({ ...result, name: names[k] }));
  const { data } = compare(results);
  results.forEach(demandPriors);
  const models: Model[] = [];
  for (const result of results) models.push(await reloadModel(result, options));

  const table: Scaled[][] = [];
  for (const factor of factors) {
    const row: Scaled[] = [];
    for (const [k, result] of results.entries())
      row.push(await underFactor(result, models[k], factor, options));
    table.push(row);
  }
  const comparisons = table.map((row) => compare(row));
  const scales = factors.map((factor, f) => ({
    factor,
    models: comparisons[f].models.map((model): ScaledModel => {
      const { source, change, reweighting } = table[f][names.indexOf(model.name)];
      return {
        ...model,
        source,
        change: change.value,
        changeStandardError: change.standardError,
        reweighting,
      };
    }),
  }));
  return {
    formatVersion: FORMAT_VERSION,
    kind: 'sensitivity',
    priors: options.priors ?? 'all',
    scales,
    verdict: verdictOf(comparisons),
    warnings: warningsOf(results, factors, table, scales),
    data,
  };
}
