import { type LoadOptions, type ModelInput, toModel } from '../../model-file/load.js';
import type { DataSummary, Parameter, Reading } from '../../model-file/model.js';

/** What a model file and its data amount to. A family adds keys of its own, such as `cells`. */
export interface ModelCheck extends Record<string, unknown> {
  name: string;
  family: string;
  data: DataSummary;
  /** How the rows and each column in use were read. Missing for a model without data. */
  reading?: Reading;
  subjects: string[];
  /** The names of what varies between subjects, as a file of effects must head its columns. */
  effects: string[];
  /** The scale of each effect. */
  scales: Record<string, Parameter['scale']>;
  /** The posterior's names. */
  parameters: string[];
  priors: unknown;
  /** The model file with every default, convention and prior spelt out. */
  model: Record<string, unknown>;
  warnings: string[];
}

/** Reads and checks a model and its data, and estimates nothing. */
export async function check(input: ModelInput, options: LoadOptions = {}): Promise<ModelCheck> {
  const model = await toModel(input, options);
  const { name, family, data, subjects, effects, resolved, warnings } = model;
  return {
    name,
    family,
    data,
    reading: model.reading?.(),
    subjects,
    effects: effects.map((effect) => effect.name),
    scales: Object.fromEntries(effects.map((effect) => [effect.name, effect.scale])),
    parameters: model.parameters.map((parameter) => parameter.name),
    priors: resolved.priors ?? null,
    ...model.details(),
    model: resolved,
    warnings,
  };
}
