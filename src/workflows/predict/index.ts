import { parseExpression } from '../../data/expression/parse.js';
import { levelIndex, levelKey } from '../../data/factor.js';
import { listNames, quote } from '../../data/names.js';
import { weightedDistribution, weightedMean } from '../../diagnostics/expectation.js';
import { InputError } from '../../errors.js';
import { withOutputs, writeJson } from '../../node/files.js';
import { Random } from '../../numerics/random.js';
import { compare, distinctNames } from '../compare.js';
import { readResult } from '../result/file.js';
import { FORMAT_VERSION, type Result } from '../result/result.js';
import { type Forecast, forecast } from './forecast.js';
import { type Split, splitTasks } from './levels.js';
import { applies, type Change, columnOf, parseChange, scenario } from './scenario.js';
import type { Interval, Prediction, Share } from './summary.js';
import { type DataOptions, readTarget, type Target } from './tasks.js';

export interface PredictOptions extends DataOptions {
  /** Such as `cost = cost * 1.1`. Several apply in turn. */
  change?: string | string[];
  /** The alternatives to which changes and elasticities apply. The default is all. */
  for?: string | string[];
  /** Columns or attributes whose elasticities are wanted. */
  elasticity?: string | string[];
  /** A column by whose levels the shares are given too. */
  by?: string;
  /** The most posterior draws of each result to use. The default depends on the size of the data. */
  draws?: number;
  /** Default 1. */
  seed?: number;
  /** A file in which to store the prediction as JSON. */
  out?: string;
}

/** An elasticity is a forward difference, with this relative step and an error of that order. */
const STEP = 1e-6;

const listOf = (given: string | string[] = []): string[] => [given].flat().map(String);

/** For each attribute and each alternative that has it, the change that raises it by STEP. */
function elasticitySteps(target: Target, attributes: string[], only: string[]): Change[] {
  const { listing, design } = target;
  return attributes.flatMap((name) =>
    listing.alternatives.flatMap((own, alternative) => {
      const described = design.keys.layout !== 'binary' || alternative === 1;
      if (!described || !applies(target, only, alternative) || !columnOf(target, name, alternative))
        return [];
      return {
        name,
        expression: parseExpression(`\`${name}\` * ${1 + STEP}`, '--elasticity'),
        alternatives: [own],
      };
    }),
  );
}

/** An attribute that is 0 for an alternative has no column to change. */
function unchangeable(target: Target, changes: Change[]): string[] {
  return changes.flatMap(({ name, alternatives }) => {
    const lacking = target.listing.alternatives.filter(
      (_, k) => applies(target, alternatives, k) && !columnOf(target, name, k),
    );
    if (!lacking.length) return [];
    const fault = `The attribute ${name} has no column for ${listNames(lacking)}, so it stays 0 there.`;
    if (alternatives.length) throw new InputError(`${fault} Give it a column under attributes.`);
    return fault;
  });
}

/** Over the draws at which the value is defined. */
function interval(forecasts: Forecast[], valueOf: (counts: Float64Array[]) => number): Interval {
  const values = Float64Array.from(forecasts, ({ counts }) => valueOf(counts));
  const weights = Float64Array.from(forecasts, ({ weight }, i) =>
    Number.isFinite(values[i]) ? weight : 0,
  );
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const weighting = {
    weights: weights.map((weight) => weight / total),
    blocks: new Int32Array(weights.length),
    blockCount: 1,
  };
  const finite = values.map((value) => (Number.isFinite(value) ? value : 0));
  const { quantile } = weightedDistribution(weighting, finite);
  return { mean: weightedMean(weighting, finite).mean, q05: quantile(0.05), q95: quantile(0.95) };
}

/** One alternative's count, summed over these levels of an array [levels, alternatives]. */
const countOf = (
  counts: Float64Array,
  levels: number[],
  width: number,
  alternative: number,
): number => levels.reduce((sum, level) => sum + counts[level * width + alternative], 0);

/** Scenario `after` is 0 unless there are changes. */
function sharesAt(
  { listing, observed }: Target,
  { codes }: Split,
  forecasts: Forecast[],
  levels: number[],
  after: number,
): { tasks: number; shares: Share[] } {
  const { alternatives } = listing;
  const tasks = [...codes.keys()].filter((task) => levels.includes(codes[task]));
  const picked =
    observed && tasks.map((task) => observed.optionAlternative[observed.choices[task]]);
  const shares = alternatives.map((alternative, k) => {
    const share = (counts: Float64Array): number =>
      countOf(counts, levels, alternatives.length, k) / tasks.length;
    return {
      alternative,
      ...interval(forecasts, (counts) => share(counts[after])),
      ...(after > 0 && {
        before: interval(forecasts, ([before]) => share(before)),
        change: interval(forecasts, (counts) => share(counts[after]) - share(counts[0])),
      }),
      ...(picked && { observed: picked.filter((own) => own === k).length / tasks.length }),
    };
  });
  return { tasks: tasks.length, shares };
}

/** What must be the same for all results, if their forecasts are to be averaged. */
const shapeOf = ({ listing }: Target, { levels }: Split, steps: Change[]): string =>
  JSON.stringify([
    listing.alternatives.map(levelKey),
    listing.tasks.length,
    levels,
    steps.map(({ alternatives }) => alternatives),
  ]);

async function predictFrom(
  inputs: (Result | string)[],
  options: PredictOptions,
): Promise<Prediction> {
  const { seed = 1, draws, by } = options;
  if (!Number.isSafeInteger(seed) || seed < 0)
    throw new InputError('seed must be a whole number from 0.');
  if (draws !== undefined && !(Number.isSafeInteger(draws) && draws >= 2))
    throw new InputError('draws must be a whole number from 2.');
  const [texts, only, attributes] = [options.change, options.for, options.elasticity].map((given) =>
    listOf(given),
  );
  const changes = texts.map((text) => parseChange(text, only));
  if (only.length && !changes.length && !attributes.length)
    throw new InputError('--for says where --change or --elasticity applies. Give one of them.');
  const given = inputs.map((input) => (typeof input === 'string' ? readResult(input) : input));
  const names = distinctNames(given, inputs);
  const results = given.map((result, i) => ({ ...result, name: names[i] }));
  const { models, verdict, warnings } = compare(results);

  const targets: Target[] = [];
  for (const result of results) targets.push(await readTarget(result, options));
  const [first] = targets;
  const { alternatives } = first.listing;
  const split = splitTasks(first, by);
  const steps = elasticitySteps(first, attributes, only);
  const notes = targets.flatMap((target) => unchangeable(target, changes));
  const forecasts = targets.flatMap((target, i) => {
    const own = splitTasks(target, by);
    if (
      shapeOf(target, own, elasticitySteps(target, attributes, only)) !==
      shapeOf(first, split, steps)
    ) {
      throw new InputError(
        `${names[0]} and ${names[i]} differ in their alternatives, attributes or tasks, so their predictions cannot be averaged.`,
      );
    }
    const sets = [
      [],
      ...(changes.length ? [changes] : []),
      ...steps.map((step) => [...changes, step]),
    ];
    const scenarios = sets.map((set) => scenario(target, set));
    const { probability } = models.find(({ name }) => name === names[i])!;
    return forecast(
      results[i],
      target.problem,
      scenarios,
      own,
      new Random([seed, 'predict', i]),
      draws,
    ).map(({ weight, counts }) => ({ weight: weight * probability, counts }));
  });

  const after = Number(changes.length > 0);
  const all = [...split.levels.keys()];
  const { tasks, shares } = sharesAt(first, split, forecasts, all, after);
  const elasticities = steps.flatMap(({ name, alternatives: [of] }, s) =>
    alternatives.flatMap((alternative, k) => {
      if (!(shares[k].mean > 0)) return [];
      const count = (counts: Float64Array): number => countOf(counts, all, alternatives.length, k);
      const elasticity = interval(
        forecasts,
        (counts) =>
          Math.log(count(counts[after + 1 + s]) / count(counts[after])) / Math.log1p(STEP),
      );
      return { attribute: name, of, alternative, ...elasticity };
    }),
  );
  const idle = [
    ...(after && shares.every(({ change }) => change!.mean === 0) ? texts : []),
    ...attributes.filter((name) =>
      elasticities.every(({ attribute, mean }) => attribute !== name || mean === 0),
    ),
  ];
  return {
    formatVersion: FORMAT_VERSION,
    kind: 'prediction',
    models: models.map(({ name, probability }) => ({ name, probability })),
    tasks,
    changes: texts,
    for: only.map((name) => alternatives[levelIndex(alternatives, name, '--for')]),
    shares,
    ...(by !== undefined && {
      by: {
        column: by,
        levels: split.levels.map((level, code) => ({
          level,
          ...sharesAt(first, split, forecasts, [code], after),
        })),
      },
    }),
    elasticities,
    verdict,
    warnings: [
      ...warnings,
      ...new Set(notes),
      ...idle.map(
        (text) => `${quote(text)} moves no share. Check that the model has a term for it.`,
      ),
    ],
  };
}

/** Each alternative's share under choice models, averaged by their posterior probabilities. */
export async function predict(
  inputs: Result | string | (Result | string)[],
  options: PredictOptions = {},
): Promise<Prediction> {
  const list = [inputs].flat();
  if (!list.length) throw new InputError('Give the results to predict from.');
  return withOutputs({ '--out': options.out }, async () => {
    const prediction = await predictFrom(list, options);
    if (options.out !== undefined) writeJson(options.out, prediction);
    return prediction;
  });
}
