/** Equally weighted posterior draws of θ, and the subjects' effects given each. */

import { effectColumns } from '../../data/effects.js';
import type { WeightedDraws } from '../../diagnostics/expectation.js';
import type { Workers, Tasks } from '../../is2/method.js';
import type { Model, Sheet } from '../../model-file/model.js';
import { Random, type StreamKey } from '../../numerics/random.js';
import { rowsOf } from '../../numerics/select.js';
import type { EffectSummary } from '../result/result.js';

type Shape = Pick<Model, 'subjects' | 'effects' | 'parameters'>;

export interface Proposals {
  workers: Workers<Tasks<unknown>>;
  frozen: unknown;
}

export interface JointDraws {
  /** [draws, parameters] */
  values: Float64Array;
  /** Each [subjects, effects]; empty if the model has no effects. */
  effects: Float64Array[];
}

const DRAWS_PER_TASK = 64;

/** As they are under `pooling: none`. */
const effectsAreParameters = (model: Shape): boolean =>
  model.parameters[0].name === effectColumns({ ...model, subjects: model.subjects.slice(0, 1) })[0];

export async function drawPosterior(
  model: Shape,
  { workers, frozen }: Proposals,
  sample: WeightedDraws,
  count: number,
  key: StreamKey,
): Promise<JointDraws> {
  const width = model.parameters.length;
  const random = new Random(key);
  const rows = random.resample(sample.weights, count);
  // Shuffled, so that any part of the draws is a sample too.
  const values = new Float64Array(count * width);
  for (let i = 0; i < count; i++) {
    const other = i + random.integer(count - i);
    values.set(sample.values.subarray(rows[other] * width, (rows[other] + 1) * width), i * width);
    rows[other] = rows[i];
  }
  if (model.effects.length === 0) return { values, effects: [] };
  if (effectsAreParameters(model)) return { values, effects: rowsOf(values, count) };
  const tasks = Array.from({ length: Math.ceil(count / DRAWS_PER_TASK) }, (_, task) => {
    const part = values.slice(task * DRAWS_PER_TASK * width, (task + 1) * DRAWS_PER_TASK * width);
    return workers.run('drawEffects', { frozen, values: part, key: [...key, task] });
  });
  return { values, effects: (await Promise.all(tasks)).flat() };
}

/** How many draws of the effects fit into some seconds, if one thread takes so long for each. */
export function affordableDraws(seconds: number, secondsPerDraw: number, threads: number): number {
  const each = Math.floor(seconds / secondsPerDraw);
  return each < DRAWS_PER_TASK ? each : threads * each;
}

/** Between the two nearest of the sorted values. */
export function quantileOfSorted(sorted: Float64Array, probability: number): number {
  const position = Math.min(Math.max(probability * sorted.length - 0.5, 0), sorted.length - 1);
  const [low, high] = [sorted[Math.floor(position)], sorted[Math.ceil(position)]];
  return low === high ? low : low + (position % 1) * (high - low);
}

export function summariseEffects(model: Shape, draws: Float64Array[]): EffectSummary[] {
  if (draws.length === 0) return [];
  const values = new Float64Array(draws.length);
  return model.subjects.flatMap((subject, j) =>
    model.effects.map(({ name, scale }, d) => {
      let sum = 0;
      let squares = 0;
      for (let i = 0; i < values.length; i++)
        sum += values[i] = draws[i][j * model.effects.length + d];
      const mean = sum / values.length;
      for (let i = 0; i < values.length; i++) squares += (values[i] - mean) ** 2;
      values.sort();
      const sd = Math.sqrt(squares / (values.length - 1));
      const [q05, q95] = [quantileOfSorted(values, 0.05), quantileOfSorted(values, 0.95)];
      // Further digits are noise, and thousands of subjects would pay for them in file size.
      const unit = 10 ** Math.max(0, 3 - Math.floor(Math.log10(sd)));
      const round = (x: number): number => (unit < 1e15 ? Math.round(x * unit) / unit + 0 : x);
      const summary = { mean: round(mean), sd: round(sd), q05: round(q05), q95: round(q95) };
      return { subject, effect: name, scale, ...summary };
    }),
  );
}

/** By subject and name, as an adaptation takes them. */
export function meanEffects(summaries: EffectSummary[]): Record<string, Record<string, number>> {
  const means: Record<string, Record<string, number>> = Object.create(null);
  for (const { subject, effect, mean } of summaries) (means[subject] ??= {})[effect] = mean;
  return means;
}

/** In the layout that `--posterior` reads. */
export function drawsSheet(model: Shape, { values, effects }: JointDraws): Sheet {
  const width = model.parameters.length;
  const alphas = effectsAreParameters(model) ? [] : effectColumns(model);
  return {
    columns: ['chain', ...model.parameters.map(({ name }) => name), ...alphas],
    rows: Array.from({ length: values.length / width }, (_, i) => [
      1,
      ...values.subarray(i * width, (i + 1) * width),
      ...((alphas.length && effects[i]) || []),
    ]),
  };
}
